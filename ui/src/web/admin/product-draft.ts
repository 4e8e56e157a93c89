import { UNLIMITED, type Meter, type ProductKind, type WholeCatalog } from '$lib';
import type { CatalogProduct } from '$lib/admin-types';
import { readDecimal, refusal } from './numbers';

/** Sizes are entered in megabytes, of 1,000,000 bytes. */
const MEGABYTE_DIGITS = 6;

export interface LimitDraft {
  meter: Meter;
  amount: string;
  unlimited: boolean;
  overage: string;
}

export interface FeatureDraft {
  name: string;
  type: 'boolean' | 'number' | 'string' | 'object';
  on: boolean;
  text: string;
}

/** A product as its form holds it. */
export interface ProductDraft {
  slug: string;
  kind: string;
  name: string;
  description: string;
  benefits: string;
  rank: string;
  tokens: string;
  seats: string;
  tokensLapse: boolean;
  tokensPerSeat: boolean;
  quotasPerSeat: boolean;
  popular: boolean;
  active: boolean;
  limits: LimitDraft[];
  features: FeatureDraft[];
}

export const BLANK_PRODUCT: CatalogProduct = {
  id: '',
  slug: '',
  kind: 'plan',
  name: '',
  description: '',
  rank: 0,
  quotas: {},
  features: {},
  tokens: 0,
  seats: 0,
  overage: {},
  popular: false,
  active: true,
  prices: [],
};

export function draftProduct(product: CatalogProduct, catalog: WholeCatalog): ProductDraft {
  const { slug, kind, name, description, popular, active } = product;
  const samples = Object.assign({}, ...catalog.products.map(({ features }) => features), product.features);
  return {
    slug,
    kind,
    name,
    description,
    popular,
    active,
    benefits: product.benefits?.join('\n') ?? '',
    rank: String(product.rank),
    tokens: String(product.tokens),
    seats: String(product.seats),
    tokensLapse: product.tokensExpire === 'period',
    tokensPerSeat: Boolean(product.tokensPerSeat),
    quotasPerSeat: Boolean(product.quotasPerSeat),
    limits: catalog.meters.map((meter) => {
      const quota = product.quotas[meter.name];
      const amount = quota === undefined || quota === UNLIMITED ? '' : String(quota / 10 ** digitsOf(meter));
      return { meter, amount, unlimited: quota === UNLIMITED, overage: String(product.overage[meter.name] ?? '') };
    }),
    features: Object.keys(samples).map((name) => {
      const value = product.features[name];
      const text = value === undefined ? '' : typeof value === 'string' ? value : JSON.stringify(value);
      return { name, type: typeof samples[name] as FeatureDraft['type'], on: value === true, text };
    }),
  };
}

/** The product that a form describes. It throws for a field that cannot be read. */
export function readProduct(draft: ProductDraft, before: CatalogProduct): CatalogProduct {
  const { slug, name, description, popular, active } = draft;
  const benefits = draft.benefits
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  const product: CatalogProduct = {
    ...before,
    slug,
    name,
    description,
    popular,
    active,
    kind: draft.kind as ProductKind,
    benefits: benefits.length > 0 ? benefits : undefined,
    rank: readJson(draft.rank || '0', 'number', 'The rank') as number,
    tokens: readDecimal(draft.tokens || '0', 0, 'The number of tokens'),
    seats: readDecimal(draft.seats || '0', 0, 'The number of seats'),
    quotas: {},
    overage: {},
    features: {},
  };
  if (product.kind === 'token_pack') return product;
  product.tokensExpire = draft.tokensLapse ? 'period' : 'never';
  product.tokensPerSeat = draft.tokensPerSeat;
  product.quotasPerSeat = draft.quotasPerSeat;
  for (const { meter, amount, unlimited, overage } of draft.limits) {
    if (unlimited) product.quotas[meter.name] = UNLIMITED;
    else if (amount.trim())
      product.quotas[meter.name] = readDecimal(amount, digitsOf(meter), `The limit of ${meter.label}`);
    if (overage.trim()) product.overage[meter.name] = readDecimal(overage, 0, `The tokens for ${meter.label}`);
  }
  for (const { name, type, on, text } of draft.features) {
    if (type === 'boolean') {
      if (on || before.features[name] === false) product.features[name] = on;
    } else if (text || before.features[name] === '') {
      product.features[name] = type === 'string' ? text : readJson(text, type, name);
    }
  }
  return product;
}

const SAME_NAME = [
  'slug',
  'kind',
  'name',
  'description',
  'rank',
  'tokens',
  'seats',
  'popular',
  'active',
  'quotas',
  'overage',
  'features',
] as const;

function fields(product: CatalogProduct): Record<string, unknown> {
  return {
    ...Object.fromEntries(SAME_NAME.map((name) => [name, product[name]])),
    benefits: product.benefits?.join('\n') ?? '',
    tokens_expire: product.tokensExpire ?? 'never',
    tokens_per_seat: Boolean(product.tokensPerSeat),
    quotas_per_seat: Boolean(product.quotasPerSeat),
  };
}

/** The fields of billing_products that differ, so that saving leaves alone what someone else has edited meanwhile. */
export function changedFields(product: CatalogProduct, before: CatalogProduct): Record<string, unknown> {
  const old = before.id ? fields(before) : {};
  return Object.fromEntries(
    Object.entries(fields(product)).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(old[name])),
  );
}

function digitsOf(meter: Meter): number {
  return meter.kind === 'bytes' ? MEGABYTE_DIGITS : 0;
}

function readJson(text: string, type: 'number' | 'object', what: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    if (typeof value === type) return value;
  } catch {
    // It gets the same words as a value of the wrong type.
  }
  throw refusal(`${what} must be ${type === 'number' ? 'a number' : 'a JSON list or object'}.`);
}
