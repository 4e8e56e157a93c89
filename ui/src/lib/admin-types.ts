import type { BillingState, Meter, Price, Product } from './types.js';

export interface FailedPayment {
  user: string;
  email: string;
  product: string;
  provider: string;
  amount: number;
  currency: string;
  since: string | null;
}

export interface UnclaimedPurchase {
  id: string;
  provider: string;
  reference: string;
  email: string;
  products: string[];
  since: string;
}

export interface FailedEvent {
  id: string;
  provider: string;
  type: string;
  reference: string;
  status: 'failed' | 'flagged' | 'pending';
  reason: string;
  attempts: number;
  receivedAt: string;
}

/** A provider whose latest webhook was refused for its signature, with none accepted since. */
export interface RefusedWebhook {
  provider: string;
  at: string;
}

/** How recurring revenue changed since the month before. None is negative. */
export interface RevenueMovement {
  new: number;
  expanded: number;
  contracted: number;
  lost: number;
}

export interface AccountAtLimit extends Pick<Meter, 'label' | 'kind'> {
  user: string;
  email: string;
  plan: string;
  meter: string;
  used: number;
  limit: number;
}

export interface Overview {
  /** Twelve months (YYYY-MM) per currency; the last is now. */
  mrr: { currency: string; points: ({ month: string; amount: number } & Partial<RevenueMovement>)[] }[];
  subscribers: { product: string; name: string; kind: string; provider: string; count: number }[];
  /** `rate` is 0 to 1. */
  churn: { days: number; start: number; lost: number; rate: number };
  failedPayments: FailedPayment[];
  unclaimed: UnclaimedPurchase[];
  failedEvents: FailedEvent[];
  refusedWebhooks: RefusedWebhook[];
  stuckEvents: number;
  trials?: { running: number; ended: number; converted: number; rate: number };
  atLimit?: { count: number; accounts: AccountAtLimit[] };
}

export interface Customer {
  id: string;
  email: string;
  /** Why this person has, or lacks, access. */
  explanation: string;
  state: BillingState;
  /** Newest first. */
  timeline: {
    at: string;
    kind: 'payment' | 'reversal' | 'access' | 'admin' | 'event' | 'tokens' | 'failure';
    text: string;
  }[];
}

/** Where the merchant finds something in their account at a provider. */
export interface AtProvider {
  provider: string;
  providerId: string;
  url: string;
}

export interface CustomerPayment extends AtProvider {
  id: string;
  description: string;
  amount: number;
  refunded: number;
  currency: string;
  paidAt: string;
  disputed: boolean;
  refundable: boolean;
}

export interface CustomerDetails extends Customer {
  name: string;
  /** The id of the user whose plan this one shares, or ''. */
  owner: string;
  payments: CustomerPayment[];
  customers: (AtProvider & { email: string })[];
  /** By the ids of those in `state`. */
  subscriptions: Record<string, AtProvider>;
  events: { id: string; at: string; provider: string; type: string; status: string; reason: string; payload: string }[];
}

export interface CustomerQuery {
  search?: string;
  plan?: string;
  status?: string;
  /** The `next` of the page before. */
  after?: number;
}

export interface CustomerList {
  items: {
    id: string;
    email: string;
    name: string;
    company: string;
    plan: string;
    status: BillingState['status'];
    cancelled: boolean;
    tokens: number;
  }[];
  /** 0 on the last page. */
  next: number;
  /** Purchases that match the search, and have no user yet. */
  unclaimed: UnclaimedPurchase[];
}

export type CustomerAction =
  /** `until` is the last day, as YYYY-MM-DD. */
  | { action: 'grant'; product: string; until?: string; revoke?: boolean; seats?: number }
  | { action: 'tokens'; amount: number; reason?: string }
  | { action: 'freeze'; frozen: boolean }
  | { action: 'cancel'; subscription: string; now?: boolean }
  /** With `refunded`, it is refused unless just that much has gone back already. */
  | { action: 'refund'; payment: string; amount?: number; refunded?: number }
  | { action: 'sync' };

export interface Finding {
  check: string;
  level: 'ok' | 'warning' | 'error';
  message: string;
  fix?: string;
}

export interface CatalogPrice extends Price {
  providerPriceId: string;
  active: boolean;
  subscribers: number;
}

export interface CatalogProduct extends Product {
  id: string;
  active: boolean;
  prices: CatalogPrice[];
}

/** The catalog with what is not on sale too. */
export interface WholeCatalog {
  products: CatalogProduct[];
  providers: {
    name: string;
    makesPrices: boolean;
    needsId: boolean;
    givesTrials: boolean;
    sellsSeats?: boolean;
    tax: Price['tax'];
  }[];
  meters: Meter[];
}

export interface PriceEdit extends Omit<Price, 'tax' | 'trialDays'> {
  /** A product's slug. */
  product: string;
  trialDays?: number;
  providerPriceId?: string;
  active?: boolean;
  /** Confirms a new amount at a provider that cannot be asked for it. */
  changedAtProvider?: boolean;
}
