import type {
  CatalogPrice,
  Customer,
  CustomerAction,
  CustomerDetails,
  CustomerList,
  CustomerQuery,
  Finding,
  Overview,
  PriceEdit,
  WholeCatalog,
} from './admin-types.js';
import { route, type Transport } from './transport.js';
import type { TokenHold, TokenMovement } from './types.js';

/** Routes for a PocketBase instance that is signed in as a superuser. */
export class AdminClient {
  constructor(private readonly http: Transport) {}

  overview(): Promise<Overview> {
    return this.http.get('/api/billing/admin/overview');
  }

  customers(query: CustomerQuery = {}): Promise<CustomerList> {
    return this.http.get('/api/billing/admin/customers', { ...query });
  }

  customer(idOrEmail: string): Promise<CustomerDetails> {
    return this.http.get(route`/api/billing/admin/customers/${idOrEmail}`);
  }

  /** Says in sentences what an action would do, and changes nothing. */
  async preview(idOrEmail: string, { action, ...fields }: CustomerAction): Promise<string[]> {
    const path = route`/api/billing/admin/customers/${idOrEmail}/${action}`;
    return (await this.http.post<{ effects: string[] }>(path, { ...fields, preview: true })).effects;
  }

  /** Repeating it with the same `key` takes it once. */
  act(idOrEmail: string, { action, ...fields }: CustomerAction, key: string): Promise<CustomerDetails> {
    return this.http.post(route`/api/billing/admin/customers/${idOrEmail}/${action}`, { ...fields, key });
  }

  catalog(): Promise<WholeCatalog> {
    return this.http.get('/api/billing/admin/catalog');
  }

  /** Puts a price on sale under its slug. Subscribers of that slug's earlier terms keep them. */
  savePrice(price: PriceEdit): Promise<CatalogPrice> {
    return this.http.post('/api/billing/admin/prices', price);
  }

  /** What `billing doctor` finds. */
  async findings(): Promise<Finding[]> {
    return (await this.http.get<{ findings: Finding[] }>('/api/billing/admin/setup')).findings;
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

  /** Sets an estimate aside before slow work, for 15 minutes unless `seconds` says otherwise. */
  holdTokens(user: string, hold: TokenMovement & { seconds?: number }): Promise<TokenHold> {
    return this.http.post('/api/billing/tokens/hold', { ...hold, user });
  }

  /** Ends the hold with that key at the real cost. */
  settleTokens(user: string, cost: TokenMovement): Promise<TokenHold> {
    return this.http.post('/api/billing/tokens/settle', { ...cost, user });
  }

  /** Gives a hold's tokens back, unless it is settled. */
  releaseTokens(user: string, key: string): Promise<TokenHold> {
    return this.http.post('/api/billing/tokens/release', { key, user });
  }
}
