import type PocketBase from 'pocketbase';
import { BillingClient, type ClientOptions } from '../client.js';
import { toBillingError, type BillingError } from '../errors.js';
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
}

/** The catalog and the signed-in user's billing state, kept current through PocketBase realtime. */
export class LiveBilling {
  /** `undefined` while loading and on the server, `null` while signed out. */
  me = $state.raw<BillingState | null>();
  catalog = $state.raw<Catalog>();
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
    void this.#loadCatalog();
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

  signInUrl(price?: string): string {
    return this.#options.signInUrl?.(price) ?? '/login';
  }

  /** Sends the browser to the provider's page. An add-on may be charged to a stored card without one. */
  async buy(product: Product, price: Price, returnUrl?: string): Promise<void> {
    const options = this.#returnOptions(returnUrl);
    if (product.kind !== 'addon') return leaveFor((await this.client.checkout(price.slug, options)).url);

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
      locale: this.text.locale.split('-')[0],
    };
  }

  async #loadCatalog(): Promise<void> {
    try {
      this.catalog = await this.client.catalog();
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
