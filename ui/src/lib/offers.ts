import { changeableSubscription } from './prices.js';
import { UNLIMITED, type BillingState, type Catalog, type Price, type Product, type Subscription } from './types.js';

/** The catalog with its words in a language, as far as they are translated. */
export function translate(catalog: Catalog, language: string): Catalog {
  const products = catalog.products.map((product) => ({ ...product, ...product.translations?.[language] }));
  return { ...catalog, products };
}

/** The catalog with only the prices that can be paid without signing in. */
export function forGuests(catalog: Catalog): Catalog {
  const products = catalog.products.map((product) => ({
    ...product,
    prices: product.prices.filter(({ provider }) => provider === 'stripe'),
  }));
  return { ...catalog, products: products.filter(({ slug, prices }) => prices.length > 0 || slug === 'free') };
}

/** The paid plan that a new one would overlap. */
export function runningPlan({ subscriptions }: BillingState): Subscription | undefined {
  return subscriptions.find(
    ({ kind, provider, live, accessUntil }) => kind === 'plan' && provider !== 'manual' && live && accessUntil,
  );
}

/** What stands between a click and a purchase. `charge` may use a stored card. */
export type Way =
  { step: 'checkout' | 'charge' | 'switch' } | { step: 'change' | 'resume'; subscription: Subscription };

export function wayTo(me: BillingState, product: Product, price: Price): Way {
  const cancelled = me.subscriptions.find(({ can, price: held }) => can.resume && held === price.slug);
  if (cancelled) return { step: 'resume', subscription: cancelled };
  if (product.kind === 'addon' && !price.perSeat) {
    return { step: me.subscriptions.some(({ provider }) => provider === price.provider) ? 'charge' : 'checkout' };
  }

  const changeable = changeableSubscription(me, product, price);
  if (changeable) return { step: 'change', subscription: changeable };
  const running = runningPlan(me);
  if (!running || product.kind !== 'plan' || price.interval === 'once') return { step: 'checkout' };
  if (running.changesIfResumed && running.provider === price.provider) return { step: 'change', subscription: running };
  return { step: 'switch' };
}

/** Whether buying a price would get the account nothing that it does not have. */
export function isCovered(me: BillingState, catalog: Catalog, product: Product, price: Price): boolean {
  if (product.kind !== 'plan') return addsNothing(me, product);
  return me.subscriptions.some((held) => {
    if (!held.live || held.kind !== 'plan' || held.provider === 'manual') return false;
    if (held.price === price.slug && held.renews && !held.lastCharge && !held.nextPrice) return true;
    const rank = catalog.products.find(({ slug }) => slug === held.product)?.rank ?? -Infinity;
    return held.interval === 'once' && rank >= product.rank;
  });
}

/** Whether the account has already all that an add-on gives. One that lists nothing may give what billing cannot see. */
function addsNothing(me: BillingState, product: Product): boolean {
  if (
    product.kind !== 'addon' ||
    product.tokens > 0 ||
    product.seats > 0 ||
    product.prices.some(({ perSeat }) => perSeat) ||
    me.addons.includes(product.slug)
  )
    return false;
  const given = <T>(values: Record<string, T>) => Object.entries(values).filter(([, value]) => value);
  const covered = [
    ...given(product.quotas).map(([meter]) => me.quotas[meter]?.limit === UNLIMITED),
    ...given(product.features).map(([name, value]) => JSON.stringify(me.features[name]) === JSON.stringify(value)),
  ];
  return covered.length > 0 && covered.every(Boolean);
}
