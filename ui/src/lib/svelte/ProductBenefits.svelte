<script lang="ts">
  import { UNLIMITED, type Price, type Product } from '../types.js';
  import { useBilling } from './context.js';

  let { product, price }: { product: Product; price?: Price } = $props();

  const billing = useBilling();
  const { t, name, meterName, amount } = billing.text;

  function describeQuota(slug: string, count: number): string {
    const meter = billing.catalog?.meters?.find((candidate) => candidate.name === slug);
    const name = meterName(slug, meter?.label);
    const extra = product.kind === 'addon';
    if (count === UNLIMITED) return t('benefit.unlimited', { name });
    if (!meter || meter.resets === 'month' || meter.resets === 'billing_period') {
      return t(extra ? 'benefit.extraQuota' : 'benefit.quota', { name, count });
    }
    return t(extra ? 'benefit.extraAmount' : 'benefit.amount', {
      name,
      amount: amount(count, meter.kind),
      resets: meter.resets ?? 'never',
    });
  }

  const forEachSeat = (benefit: string, perSeat?: boolean) => (perSeat ? t('benefit.perSeat', { benefit }) : benefit);

  /** A meter's lines stay together, in the order in which the meters were made. */
  function describeMeter(slug: string): string[] {
    const [count, cost] = [product.quotas[slug], product.overage[slug]];
    return [
      ...(count ? [forEachSeat(describeQuota(slug, count), product.quotasPerSeat && count !== UNLIMITED)] : []),
      ...(cost ? [t('benefit.overage', { count: cost })] : []),
    ];
  }

  function describeTokens({ kind, slug, tokens: count, tokensExpire, tokensPerSeat }: Product): string[] {
    const lapse = tokensExpire === 'period';
    // The free plan gives tokens only as an allowance.
    if (count === 0 || (slug === 'free' && !lapse)) return [];
    if (kind === 'token_pack') return [t('benefit.packTokens', { count })];
    const benefit = forEachSeat(t('benefit.tokens', { count }), tokensPerSeat);
    return [lapse ? t('benefit.lapsing', { benefit }) : benefit];
  }

  const meters = $derived(billing.catalog?.meters?.map((meter) => meter.name) ?? Object.keys(product.quotas));
  const benefits = $derived(
    product.benefits ?? [
      ...meters.flatMap(describeMeter),
      ...describeTokens(product),
      ...(product.seats > 1 && !price?.perSeat ? [t('benefit.seats', { count: product.seats })] : []),
      ...Object.keys(product.features)
        .filter((feature) => product.features[feature])
        .map(name),
    ],
  );
</script>

<ul>
  {#each benefits as benefit, index (index)}<li>{benefit}</li>{/each}
</ul>

<style>
  ul {
    display: grid;
    align-content: start;
    gap: 0.45rem;
    margin: 0;
    padding: 0;
    font-size: 0.925rem;
    list-style: none;
  }
  li {
    display: flex;
    gap: 0.7rem;
  }
  li::before {
    content: '';
    flex: none;
    width: 0.3em;
    height: 0.65em;
    margin: 0.3em 0.15em 0;
    border: solid var(--pt-accent, #0b6b4f);
    border-width: 0 2px 2px 0;
    rotate: 45deg;
  }
</style>
