export type { AdminClient } from './admin.js';
export type {
  Customer,
  CustomerAction,
  CustomerDetails,
  CustomerList,
  FailedEvent,
  FailedPayment,
  Finding,
  Overview,
  PriceEdit,
  RefusedWebhook,
  UnclaimedPurchase,
  WholeCatalog,
} from './admin-types.js';
export { BillingClient, type ClientOptions } from './client.js';
export {
  asQuotaError,
  BillingError,
  QuotaError,
  toBillingError,
  type ChangeErrorCode,
  type QuotaParams,
} from './errors.js';
export { httpUrl } from './http-url.js';
export { formatMoney } from './money.js';
export { changeableSubscription, findPrice, pricesFor, yearlySaving } from './prices.js';
export type { Invitation, Team, TeamClient, TeamMember } from './team.js';
export type { BillingData } from './server.js';
export * from './types.js';
export type { Watcher } from './watcher.js';
