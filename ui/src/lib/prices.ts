import type { BillingState, Catalog, Period, Price, Product, Subscription } from './types.js';

export function findPrice(catalog: Catalog, slug: string): { product: Product; price: Price } | undefined {
  for (const product of catalog.products) {
    const price = product.prices.find((candidate) => candidate.slug === slug);
    if (price) return { product, price };
  }
}

export const PERIODS: Period[] = ['month', 'quarter', 'half_year', 'year'];

/** The prices to offer for an interval. A product that is not sold that way shows those of its shortest. */
export function pricesFor(product: Product, interval: Period): Price[] {
  const shown = [interval, ...PERIODS].find((period) => product.prices.some((price) => price.interval === period));
  return product.prices.filter((price) => price.interval === shown || price.interval === 'once');
}

/** Whole percent that a yearly price saves on twelve monthly ones in its currency, rounded down; 0 if none. */
export function yearlySaving(product: Product, yearly: Price): number {
  const monthly = product.prices.filter(
    (price) => price.interval === 'month' && price.currency === yearly.currency && !price.perSeat === !yearly.perSeat,
  );
  if (yearly.interval !== 'year' || monthly.length === 0) return 0;
  const twelveMonths = 12 * Math.min(...monthly.map((price) => price.amount));
  return twelveMonths > yearly.amount ? Math.floor((100 * (twelveMonths - yearly.amount)) / twelveMonths) : 0;
}

/** The running plan that can move to this price, in which case a new checkout would be refused. */
export function changeableSubscription(state: BillingState, product: Product, price: Price): Subscription | undefined {
  if (product.kind !== 'plan' || price.interval === 'once') return undefined;
  return state.subscriptions.find(
    ({ kind, live, can, provider }) => kind === 'plan' && live && can.change && provider === price.provider,
  );
}
