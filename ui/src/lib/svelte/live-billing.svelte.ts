import type PocketBase from 'pocketbase';
import { untrack } from 'svelte';
import { BillingClient, type ClientOptions } from '../client.js';
import { toBillingError, type BillingError } from '../errors.js';
import { forGuests, translate } from '../offers.js';
import type { BillingData } from '../server.js';
import type { BillingState, Catalog, Price, Product, ReturnOptions } from '../types.js';
import type { Watcher } from '../watcher.js';
import { english, type Messages } from './english.js';
import { currentPage, leaveFor, returnedCheckoutId } from './location.js';
import { Translator } from './translator.js';

/** Options are functions, so that they can read reactive state. */
export interface BillingOptions extends ClientOptions {
  /** For numbers, dates and the provider's page. Default: `en`. */
  locale?: () => string;
  /** Replaces any of the `english` messages. */
  messages?: () => Partial<Messages>;
  /** Where buyers come back to. Default: the page they left. `undefined` means the server's own success page. */
  returnUrl?: () => string | undefined;
  /** Where a signed-out visitor's buy button leads. Default: `/login`. */
  signInUrl?: (price?: string) => string;
  /** What `loadBilling` read on the server. The components render from it, and the browser is signed in by it. */
  data?: () => BillingData | undefined;
  /** Has a signed-out visitor pay through Stripe at once, for the user that this names. */
  guest?: () => { uid?: string; email?: string } | undefined;
}

/** The catalog and the signed-in user's billing state, kept current through PocketBase realtime. */
export class LiveBilling {
  // A step of its own, so that other news in a page's data does not put back a state that has since changed.
  readonly #loaded = $derived.by(() => this.#options.data?.());
  #untranslated = $derived(this.#loaded?.catalog);

  /** `undefined` while loading, `null` while signed out. */
  me: BillingState | null | undefined = $derived(this.#loaded?.me);
  /** In the language of `locale`. */
  catalog: Catalog | undefined = $derived.by(() => {
    const translated = this.#untranslated && translate(this.#untranslated, this.#language);
    return translated && this.me === null && this.#options.guest?.() ? forGuests(translated) : translated;
  });
  readonly pb: PocketBase;
  readonly client: BillingClient;
  readonly text: Translator<keyof typeof english>;

  #stateError = $state.raw<BillingError>();
  #catalogError = $state.raw<BillingError>();
  #watcher?: Watcher;
  readonly #options: BillingOptions;

  constructor(pb: PocketBase, options: BillingOptions) {
    this.pb = pb;
    this.#options = options;
    this.client = new BillingClient(pb, options);
    this.text = new Translator(english, options.locale ?? (() => 'en'), options.messages ?? (() => ({})));
  }

  /** Why the latest read of `me` or `catalog` failed. */
  get error(): BillingError | undefined {
    return this.#stateError ?? this.#catalogError;
  }

  /** Whether there is anything to buy. */
  get sells(): boolean {
    return Boolean(this.catalog?.products.some(({ prices }) => prices.length > 0));
  }

  get #language(): string {
    return this.text.locale.replace(/-.*/, '');
  }

  /** Signs the browser in or out as the server's data says. Call it while a component is set up. */
  followServer(): void {
    $effect.pre(() => {
      const auth = this.#loaded?.auth;
      untrack(() => {
        if (auth) this.pb.authStore.save(auth.token, auth.record);
        else if (auth === null) this.pb.authStore.clear();
      });
    });
  }

  /** Loads the state and follows it until the returned function is called. */
  start(): () => void {
    this.#watcher = this.client.watch(
      (state) => {
        this.me = !state && this.#signedIn() ? undefined : state;
        this.#stateError = undefined;
      },
      (error) => (this.#stateError = error),
    );
    const leaveAuthStore = this.pb.authStore.onChange(() => {
      if (this.me === null && this.#signedIn()) this.me = undefined;
    });
    if (!this.catalog) void this.#loadCatalog();
    void this.#confirmReturn();

    // The month turns without any record changing, so a tab that was left open reads again.
    const refreshIfVisible = () => document.hidden || void this.refresh();
    document.addEventListener('visibilitychange', refreshIfVisible);
    return () => {
      document.removeEventListener('visibilitychange', refreshIfVisible);
      leaveAuthStore();
      void this.#watcher?.stop();
    };
  }

  async refresh(): Promise<void> {
    await Promise.all([this.#watcher?.refresh(), this.catalog ?? this.#loadCatalog()]);
  }

  hasFeature(feature: string): boolean {
    return Boolean(this.me?.features[feature]);
  }

  productName(slug: string): string {
    return this.catalog?.products.find((product) => product.slug === slug)?.name ?? this.text.name(slug);
  }

  /** A product's name as a subscription or payment has it, in the language of `locale`. */
  localName(name: string): string {
    const product = this.#untranslated?.products.find((candidate) => candidate.name === name);
    return product?.translations?.[this.#language]?.name ?? name;
  }

  /** Whether a signed-out visitor buys this price without signing in. */
  sellsToGuest(price?: Price): boolean {
    return this.me === null && price?.provider === 'stripe' && this.#options.guest?.() !== undefined;
  }

  signInUrl(price?: string): string {
    return this.#options.signInUrl?.(price) ?? '/login';
  }

  /** Sends the browser to the provider's page, and never charges a stored card. */
  async checkout(price: Price, returnUrl?: string, seats?: number): Promise<void> {
    const options = { ...this.#returnOptions(returnUrl), seats };
    const started = this.sellsToGuest(price)
      ? this.client.guestCheckout({ ...options, ...this.#options.guest?.(), plan: price.slug })
      : this.client.checkout(price.slug, options);
    leaveFor((await started).url);
  }

  /** Like `checkout`, but an add-on may be charged to a stored card at once, so show its amount first. */
  async buy(product: Product, price: Price, returnUrl?: string): Promise<void> {
    if (product.kind !== 'addon') return this.checkout(price, returnUrl);

    const options = this.#returnOptions(returnUrl);
    const { url, status } = await this.client.subscribeAddon(product.slug, { ...options, price: price.slug });
    if (status === 'paid' || !url) await this.refresh();
    else leaveFor(url);
  }

  /** Sends the browser to the provider's page for cards and invoices. */
  async openPortal(subscription?: string, returnUrl?: string): Promise<void> {
    leaveFor((await this.client.portal({ ...this.#returnOptions(returnUrl), subscription })).url);
  }

  #signedIn(): boolean {
    return this.pb.authStore.isValid && !this.pb.authStore.isSuperuser;
  }

  #returnOptions(returnUrl?: string): ReturnOptions {
    return {
      returnUrl: returnUrl ?? (this.#options.returnUrl ?? currentPage)(),
      locale: this.#language,
    };
  }

  async #loadCatalog(): Promise<void> {
    try {
      this.#untranslated = await this.client.catalog();
      this.#catalogError = undefined;
    } catch (thrown) {
      this.#catalogError = toBillingError(thrown);
    }
  }

  // Asking makes the server apply the payment before its webhook comes. If that fails, the webhook still does it.
  async #confirmReturn(): Promise<void> {
    const id = returnedCheckoutId();
    if (!id || !this.#signedIn()) return;
    await this.client.checkoutStatus(id).catch(() => undefined);
    await this.#watcher?.refresh();
  }
}
