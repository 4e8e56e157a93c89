import type PocketBase from 'pocketbase';
import type { ListResult } from 'pocketbase';
import { AdminClient } from './admin.js';
import { toBillingError } from './errors.js';
import { TeamClient } from './team.js';
import { route, Transport } from './transport.js';
import type {
  BillingState,
  Catalog,
  ChangeOptions,
  ChangePreview,
  Checkout,
  CheckoutOptions,
  CheckoutStatus,
  GuestCheckoutOptions,
  Payment,
  ReturnOptions,
  TokenMovement,
  TokenTransaction,
  UsageDay,
  UsageReport,
  Quota,
} from './types.js';
import { completeQuota, completeState } from './quotas.js';
import { Watcher, type ErrorListener, type StateListener } from './watcher.js';

const FIRST_POLL_DELAY_MS = 1000;
const LONGEST_POLL_DELAY_MS = 15_000;

export interface ClientOptions {
  /** `/api/pockettill`, for an app whose own routes have taken the paths of billing's. */
  apiPrefix?: string;
}

/**
 * Every billing route of PocketTill, as whoever is signed in to `pb`. Methods reject with a `BillingError`.
 *
 * @example
 * const billing = new BillingClient(pb);
 * location.href = (await billing.checkout('pro-monthly')).url;
 */
export class BillingClient {
  readonly team: TeamClient;
  readonly admin: AdminClient;
  private readonly http: Transport;
  private ledger?: string;

  constructor(
    private readonly pb: PocketBase,
    { apiPrefix }: ClientOptions = {},
  ) {
    this.http = new Transport(pb, apiPrefix);
    this.team = new TeamClient(this.http);
    this.admin = new AdminClient(this.http);
  }

  catalog(): Promise<Catalog> {
    return this.http.get('/api/billing/catalog');
  }

  me(): Promise<BillingState> {
    return this.http.get<BillingState>('/api/billing/me').then(completeState);
  }

  /** Calls `onState` now and after every change, with null while nobody is signed in. Needs `EventSource`. */
  watch(onState: StateListener, onError: ErrorListener = console.error): Watcher {
    return new Watcher(this.pb, () => this.me(), onState, onError);
  }

  /** The language of the user's mail: `en`, `de`, `nl`, `it` or `he`. */
  setLanguage(language: string): Promise<BillingState> {
    return this.http.post<BillingState>('/api/billing/language', { language }).then(completeState);
  }

  /** The caller's own use per day, oldest first. */
  async usage(meter: string, days = 30): Promise<UsageDay[]> {
    return (await this.http.get<{ days: UsageDay[] }>('/api/billing/usage', { meter, days })).days;
  }

  /** Counts an amount on a `reported` meter, or rejects with a `QuotaError`. A client can skip this, so count real work on the server. */
  reportUsage(report: UsageReport): Promise<Quota> {
    return this.http.post<Quota>('/api/billing/usage', report).then(completeQuota);
  }

  payments(page = 1, perPage = 20): Promise<ListResult<Payment>> {
    return this.http.list('billing_payments', '-paid_at', page, perPage);
  }

  /** Starts a purchase of any price in the catalog. Send the browser to `url`. */
  checkout(price: string, options: CheckoutOptions = {}): Promise<{ id: string; url: string }> {
    return this.http.post('/api/billing/checkout', { ...options, price });
  }

  /** Starts a Stripe purchase that needs no account. */
  guestCheckout(options: GuestCheckoutOptions = {}): Promise<{ sessionId: string; url: string }> {
    return this.http.post('/api/stripe/checkout', options);
  }

  /** Takes a checkout's id or Stripe's session id. Right even before the webhook has come. */
  checkoutStatus(id: string): Promise<Checkout> {
    return this.http.get(route`/api/billing/checkout/${id}`);
  }

  /** Asks, ever less often, until a checkout is paid, failed or expired, or `signal` aborts. Outlasts an outage. */
  async waitForCheckout(
    id: string,
    { signal, onPending }: { signal?: AbortSignal; onPending?: (checkout: Checkout) => void } = {},
  ): Promise<Checkout> {
    for (let delay = FIRST_POLL_DELAY_MS; ; delay = Math.min(delay * 1.5, LONGEST_POLL_DELAY_MS)) {
      const checkout = await this.checkoutStatus(id).catch(ignoreOutage);
      signal?.throwIfAborted();
      if (checkout) {
        if (checkout.status !== 'open' && checkout.status !== 'processing') return checkout;
        onPending?.(checkout);
      }
      await sleep(delay, signal);
    }
  }

  /** Gives a guest's purchase to the signed-in user, or confirms that they paid for one they already have. */
  claim(sessionId: string): Promise<BillingState> {
    return this.http.post<BillingState>('/api/billing/stripe/claim-session', { sessionId }).then(completeState);
  }

  /** Resolves with `url` if the server allows sending users there. */
  async checkReturnUrl(url: string): Promise<string> {
    return (await this.http.get<{ url: string }>('/api/billing/return-url', { url })).url;
  }

  /** The provider's portal, or its page for a new card. */
  portal(options: ReturnOptions & { subscription?: string } = {}): Promise<{ url: string }> {
    return this.http.post('/api/billing/portal', options);
  }

  /** Access lasts to the end of the paid period. */
  cancel(subscription: string): Promise<BillingState> {
    return this.http.post<BillingState>(route`/api/billing/subscriptions/${subscription}/cancel`).then(completeState);
  }

  resume(subscription: string): Promise<BillingState> {
    return this.http.post<BillingState>(route`/api/billing/subscriptions/${subscription}/resume`).then(completeState);
  }

  /** With `resume`, a cancelled subscription can be changed too, and renews again once it is. */
  previewChange(subscription: string, price: string, options: ChangeOptions = {}): Promise<ChangePreview> {
    return this.http.post(route`/api/billing/subscriptions/${subscription}/change`, {
      ...options,
      price,
      preview: true,
    });
  }

  /**
   * Pass the preview's `quotedAt` within 15 minutes to be charged the amount that it showed. An upgrade by bank debit
   * resolves with the old plan, and applies when the money arrives. See `ChangeErrorCode` for the refusals.
   */
  change(subscription: string, price: string, quotedAt?: string, options: ChangeOptions = {}): Promise<BillingState> {
    return this.http
      .post<BillingState>(route`/api/billing/subscriptions/${subscription}/change`, { ...options, price, quotedAt })
      .then(completeState);
  }

  previewSeats(subscription: string, seats: number): Promise<ChangePreview> {
    return this.previewChange(subscription, '', { seats });
  }

  /** More seats are charged and given at once. Fewer start with the next period, and must cover those in use. */
  changeSeats(subscription: string, seats: number, quotedAt?: string): Promise<BillingState> {
    return this.change(subscription, '', quotedAt, { seats });
  }

  /** Cancels the running plan, and keeps the wish to buy `price` when its paid days are over. */
  planSwitch(price: string): Promise<BillingState> {
    return this.http.post<BillingState>('/api/billing/switch', { price }).then(completeState);
  }

  /** Forgets that wish. The old plan stays cancelled until it is resumed. */
  dropSwitch(): Promise<BillingState> {
    return this.http.delete<BillingState>('/api/billing/switch').then(completeState);
  }

  /**
   * `status` is `paid` at once when a stored card was charged; otherwise send the browser to `url`.
   * A subscription whose renewal failed is replaced.
   */
  subscribeAddon(
    addon: string,
    options: CheckoutOptions & { price?: string } = {},
  ): Promise<{ id: string; url: string; status: CheckoutStatus }> {
    return this.http.post(route`/api/plugins/${addon}/subscribe`, options);
  }

  cancelAddon(addon: string): Promise<BillingState> {
    return this.http.post<BillingState>(route`/api/plugins/${addon}/cancel`).then(completeState);
  }

  spendTokens(movement: TokenMovement): Promise<{ balance: number }> {
    return this.http.post('/api/billing/tokens/spend', movement);
  }

  async tokenHistory(page = 1, perPage = 20): Promise<ListResult<TokenTransaction>> {
    this.ledger ??= (await this.catalog()).ledgerCollection ?? 'token_transactions';
    // The row id keeps entries of the same instant in the order they were posted.
    return this.http.list(this.ledger, '-@rowid', page, perPage);
  }
}

function ignoreOutage(thrown: unknown): null {
  const { status } = toBillingError(thrown);
  if (status === 0 || status === 429 || status >= 500) return null;
  throw thrown;
}

function sleep(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = () => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', abort);
      resolve();
    }, milliseconds);
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort, { once: true });
  });
}
