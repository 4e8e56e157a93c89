<script lang="ts">
  import { UNLIMITED, type Product } from '../types.js';
  import { useBilling } from './context.js';

  let { product }: { product: Product } = $props();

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

  /** A meter's lines stay together, in the order in which the meters were made. */
  function describeMeter(slug: string): string[] {
    const [count, price] = [product.quotas[slug], product.overage[slug]];
    return [...(count ? [describeQuota(slug, count)] : []), ...(price ? [t('benefit.overage', { count: price })] : [])];
  }

  const meters = $derived(billing.catalog?.meters?.map((meter) => meter.name) ?? Object.keys(product.quotas));
  const benefits = $derived(
    product.benefits ?? [
      ...meters.flatMap(describeMeter),
      ...(product.tokens > 0
        ? [t(product.kind === 'token_pack' ? 'benefit.packTokens' : 'benefit.tokens', { count: product.tokens })]
        : []),
      ...(product.seats > 1 ? [t('benefit.seats', { count: product.seats })] : []),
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
