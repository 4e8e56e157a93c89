import { route, type Transport } from './transport.js';
import type { BillingState, TokenMovement } from './types.js';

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

export interface Overview {
  /** Twelve months (YYYY-MM) per currency; the last is now. */
  mrr: { currency: string; points: { month: string; amount: number }[] }[];
  subscribers: { product: string; name: string; kind: string; provider: string; count: number }[];
  /** `rate` is 0 to 1. */
  churn: { days: number; start: number; lost: number; rate: number };
  failedPayments: FailedPayment[];
  unclaimed: UnclaimedPurchase[];
  failedEvents: FailedEvent[];
  refusedWebhooks: RefusedWebhook[];
  stuckEvents: number;
}

export interface Customer {
  id: string;
  email: string;
  /** Why this person has, or lacks, access. */
  explanation: string;
  state: BillingState;
  /** Newest first. */
  timeline: { at: string; kind: 'payment' | 'reversal' | 'access' | 'admin' | 'event' | 'tokens'; text: string }[];
}

/** Routes for a PocketBase instance that is signed in as a superuser. */
export class AdminClient {
  constructor(private readonly http: Transport) {}

  overview(): Promise<Overview> {
    return this.http.get('/api/billing/admin/overview');
  }

  customer(idOrEmail: string): Promise<Customer> {
    return this.http.get(route`/api/billing/admin/customers/${idOrEmail}`);
  }

  /** Gives a user all that a provider's customer has bought and will buy. */
  linkCustomer(idOrEmail: string, provider: string, reference: string): Promise<Customer> {
    return this.http.post(route`/api/billing/admin/customers/${idOrEmail}/link`, { provider, reference });
  }

  async assignPurchase(id: string, user: string): Promise<void> {
    await this.http.post(route`/api/billing/admin/purchases/${id}/assign`, { user });
  }

  /** `status` is `done` when the event was applied. */
  replayEvent(id: string): Promise<{ status: string; reason: string }> {
    return this.http.post(route`/api/billing/admin/events/${id}/replay`);
  }

  async dismissEvent(id: string): Promise<void> {
    await this.http.post(route`/api/billing/admin/events/${id}/dismiss`);
  }

  spendTokens(user: string, movement: TokenMovement): Promise<{ balance: number }> {
    return this.http.post('/api/billing/tokens/spend', { ...movement, user });
  }

  creditTokens(user: string, movement: TokenMovement): Promise<{ balance: number }> {
    return this.http.post('/api/billing/tokens/credit', { ...movement, user });
  }
}
