// Times are RFC 3339 in UTC. Amounts are integers of the currency's minor unit.

/** The `limit` of a quota that has none. */
export const UNLIMITED = -1;

/** The most seats that can be bought. */
export const MAX_SEATS = 1000;

export type ProductKind = 'plan' | 'token_pack' | 'addon';
/** `quarter` is three months, and `half_year` six. */
export type Period = 'month' | 'quarter' | 'half_year' | 'year';
export type Interval = Period | 'once';

export interface Price {
  slug: string;
  provider: string;
  amount: number;
  currency: string;
  interval: Interval;
  trialDays: number;
  /** Whether `amount` includes tax, or has it added. Empty where the provider has not said. */
  taxBehavior?: 'inclusive' | 'exclusive' | '';
  /** What to tell the buyer: the same, or that none is added, or that only the provider's page can tell. */
  tax?: 'inclusive' | 'exclusive' | 'none' | 'checkout';
  /** `amount` is for each seat, and the buyer chooses how many. */
  perSeat?: boolean;
}

export interface Product {
  slug: string;
  kind: ProductKind;
  name: string;
  description: string;
  rank: number;
  quotas: Record<string, number>;
  features: Record<string, unknown>;
  /** Per month for a plan, once for a pack. */
  tokens: number;
  seats: number;
  /** Tokens for each use past the quota, by meter. */
  overage: Record<string, number>;
  popular: boolean;
  /** With `period`, the tokens come month by month and lapse. */
  tokensExpire?: 'never' | 'period';
  quotasPerSeat?: boolean;
  tokensPerSeat?: boolean;
  prices: Price[];
  /** The operator's own lines for the pricing card. */
  benefits?: string[];
  /** By language, such as `de`. */
  translations?: Record<string, Partial<Pick<Product, 'name' | 'description' | 'benefits'>>>;
}

export interface Meter {
  name: string;
  label: string;
  /** `creates` and `reported` count in a period. `records` and `bytes` count what is held now. */
  kind: 'creates' | 'records' | 'bytes' | 'reported';
  /** Absent for what is held. */
  resets?: 'month' | 'day' | 'billing_period' | 'never';
}

export interface Catalog {
  products: Product[];
  meters?: Meter[];
  /** The auth collection that pays, and the collection of token movements. */
  usersCollection?: string;
  ledgerCollection?: string;
  /** Whether the server can send mail. */
  mail?: boolean;
  demo?: true;
}

export interface Quota extends Partial<Omit<Meter, 'name'>> {
  used: number;
  limit: number;
  /** Empty for what is held, and for what never resets. */
  resetsAt: string;
  /** Tokens for each use past the limit, when the plan allows that. */
  tokenPrice?: number;
}

export interface Subscription {
  id: string;
  product: string;
  name: string;
  kind: 'plan' | 'addon';
  /** `manual` for an admin's grant. */
  provider: string;
  price: string;
  /** What a period costs this buyer: with quantity, discount and added tax, where the provider tells them. */
  amount: number;
  currency: string;
  interval: Interval | '';
  status: 'pending' | 'trialing' | 'active' | 'past_due' | 'frozen' | 'ended';
  /** Gives access now. */
  live: boolean;
  /** The provider will charge again. */
  renews: boolean;
  periodEnd: string | null;
  accessUntil: string | null;
  cancelAtPeriodEnd: boolean;
  /** The price slug of a scheduled downgrade, or ''. */
  nextPrice: string;
  /** What a period will cost at `nextPrice` and `nextSeats`, in `currency`. */
  nextAmount?: number;
  quantity?: number;
  /** Set if the price is per seat. */
  seats?: number;
  /** Another number of seats that starts with the next period. */
  nextSeats?: number;
  /** The merchant has stopped collecting, and the buyer keeps what they have. */
  paused?: boolean;
  /** When an invoice that was sent to the buyer must be paid. */
  dueAt?: string;
  /** The last charge of one that is cancelled, but runs on to fill a minimum term. */
  lastCharge?: string;
  /** When one that still renews will end, if that is settled. */
  endsAt?: string;
  /** The buyer has given a new payment method within the last day. */
  newCard?: boolean;
  /** It is cancelled, and can move to another price by a change with `resume`. */
  changesIfResumed?: boolean;
  can: { cancel: boolean; resume: boolean; change: boolean; portal: boolean };
  /** The provider's own pages. */
  links: { cancel?: string; card?: string; invoice?: string };
}

export interface BillingState {
  status: 'free' | 'pro' | 'past_due' | 'cancelled' | 'frozen';
  plan: string;
  addons: string[];
  periodEnd: string | null;
  cancelAtPeriodEnd: boolean;
  quotas: Record<string, Quota>;
  tokens: number;
  /** The part of `tokens` that lapses, soonest first. */
  tokensLapsing?: { amount: number; at: string }[];
  /** Set aside for work under way, and not part of `tokens`. */
  tokensHeld?: number;
  features: Record<string, unknown>;
  seats: number;
  /** An admin has frozen the account: no subscription is live, and nothing can be bought. */
  onHold: boolean;
  /** The user shares a company owner's plan, and cannot buy. */
  member: boolean;
  trialAvailable: boolean;
  /** Newest first. */
  subscriptions: Subscription[];
  /** The language of the user's mail, or '' while it is not known. */
  language?: string;
  /** The price that the user means to buy next. It is `ready` from `at`, when the old plan's paid days are over. */
  switch?: { price: string; ready: boolean; at: string | null };
}

export interface UsageDay {
  /** YYYY-MM-DD */
  date: string;
  count: number;
}

export interface Payment {
  id: string;
  description: string;
  provider: string;
  amount: number;
  /** The part of `amount` that is tax. */
  tax?: number;
  currency: string;
  paid_at: string;
  period_start: string;
  period_end: string;
  /** The amount that was given back. */
  refunded: number;
  disputed: boolean;
  tokens: number;
  receipt_url: string;
}

export interface TokenTransaction {
  id: string;
  amount: number;
  /** The balance after this row. */
  balance: number;
  type:
    | 'purchase'
    | 'plan'
    | 'spend'
    | 'overage'
    | 'credit'
    | 'reversal'
    | 'adjustment'
    | 'allowance'
    | 'expiry'
    | 'hold'
    | 'release';
  description: string;
  created: string;
}

export interface ReturnOptions {
  /** Must be on the server's own origin, or allowed by `BILLING_RETURN_URLS`. */
  returnUrl?: string;
  /** The language of the provider's page, such as `de`. */
  locale?: string;
}

export interface CheckoutOptions extends ReturnOptions {
  /** For a price that is per seat. The default is one for each person in the buyer's company. */
  seats?: number;
}

export interface ChangeOptions {
  /** Lets a cancelled subscription be changed, which makes it renew again. */
  resume?: boolean;
  /** For a price that is per seat. The default keeps them. */
  seats?: number;
}

export interface GuestCheckoutOptions extends CheckoutOptions {
  /** A price slug, a product slug, `monthly` or `yearly`. Pro monthly when empty. */
  plan?: string;
  /** Stripe's price id, in place of `plan`. */
  priceId?: string;
  uid?: string;
  email?: string;
}

export type CheckoutStatus = 'open' | 'processing' | 'paid' | 'failed' | 'expired';

export interface Checkout {
  id: string;
  status: CheckoutStatus;
  product: string;
  /** A guest's finished purchase that has no owner yet. */
  claimable: boolean;
  returnUrl: string;
}

export interface ChangePreview {
  immediate: boolean;
  amountDue: number;
  currency: string;
  effectiveAt: string;
  quotedAt: string;
  /** What a period costs after the change, in `currency`. Without it, the catalog's amount holds. */
  nextAmount?: number;
  /** The provider gives no preview, so the charge may differ a little from `amountDue`. */
  estimate?: boolean;
  /** The seats after the change, if the price is per seat. */
  seats?: number;
}

export interface UsageReport {
  meter: string;
  amount: number;
  /** Repeating a key counts once. */
  key: string;
}

export interface TokenMovement {
  amount: number;
  /** Repeating a key returns the first result and moves nothing. */
  key: string;
  description?: string;
}

export interface TokenHold {
  status: 'held' | 'settled' | 'released' | 'lapsed';
  amount: number;
  /** What it was settled at. */
  cost: number;
  expiresAt: string;
  /** What the user can spend now. */
  balance: number;
}
