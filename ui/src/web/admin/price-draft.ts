import type { Interval, Price, PriceEdit } from '$lib';
import type { CatalogPrice } from '$lib/admin-types';
import { readDecimal, readMoney, refusal, writeMoney } from './numbers';

/** A price as its form holds it. */
export interface PriceDraft {
  /** Absent until it is first saved. */
  saved?: CatalogPrice;
  slug: string;
  provider: string;
  amount: string;
  currency: string;
  interval: string;
  trialDays: string;
  taxBehavior: string;
  providerPriceId: string;
  active: boolean;
  perSeat: boolean;
  changedAtProvider: boolean;
}

export function draftPrice(saved: CatalogPrice): PriceDraft {
  const { slug, provider, currency, interval, providerPriceId, active, taxBehavior = '', perSeat = false } = saved;
  return {
    saved,
    slug,
    provider,
    currency,
    interval,
    providerPriceId,
    active,
    taxBehavior,
    perSeat,
    amount: writeMoney(saved.amount, currency),
    trialDays: String(saved.trialDays),
    changedAtProvider: false,
  };
}

export function blankPrice(provider: string, currency: string, interval: Interval): PriceDraft {
  return {
    slug: '',
    provider,
    currency,
    interval,
    amount: '',
    trialDays: '0',
    taxBehavior: '',
    providerPriceId: '',
    active: true,
    perSeat: false,
    changedAtProvider: false,
  };
}

export function suggestedSlug({ interval, provider }: PriceDraft, product: string): string {
  return `${product}-${interval}-${provider}`;
}

export function isEdited(draft: PriceDraft): boolean {
  return !draft.saved || JSON.stringify(draft) !== JSON.stringify(draftPrice(draft.saved));
}

/** The price that a form describes. It throws for a field that cannot be read. */
export function readPrice(draft: PriceDraft, product: string): PriceEdit & Price {
  const { provider, active, changedAtProvider } = draft;
  const currency = draft.currency.trim().toUpperCase();
  if (!/^[A-Z]{3}$/.test(currency)) throw refusal('The currency is an ISO code, such as EUR.');
  return {
    product,
    provider,
    currency,
    active,
    changedAtProvider,
    slug: draft.slug.trim() || suggestedSlug(draft, product),
    amount: readMoney(draft.amount, currency),
    interval: draft.interval as Interval,
    perSeat: draft.perSeat && draft.interval !== 'once',
    trialDays: readDecimal(draft.trialDays || '0', 0, 'The days of trial'),
    taxBehavior: draft.taxBehavior as Price['taxBehavior'],
    // An id that was left alone is not sent, since a first try whose answer was lost may have replaced it.
    providerPriceId: draft.providerPriceId === draft.saved?.providerPriceId ? '' : draft.providerPriceId.trim(),
  };
}
