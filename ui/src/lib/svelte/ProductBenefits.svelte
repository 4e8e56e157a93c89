<script lang="ts">
  import { UNLIMITED, type Product } from '../types.js';
  import { useBilling } from './context.js';

  let { product }: { product: Product } = $props();

  const { t, name } = useBilling().text;

  function describeQuota([meter, count]: [string, number]): string {
    if (count === UNLIMITED) return t('benefit.unlimited', { name: name(meter) });
    return t(product.kind === 'addon' ? 'benefit.extraQuota' : 'benefit.quota', { name: name(meter), count });
  }

  const benefits = $derived([
    ...Object.entries(product.quotas).map(describeQuota),
    ...Object.values(product.overage).map((count) => t('benefit.overage', { count })),
    ...(product.tokens > 0
      ? [t(product.kind === 'token_pack' ? 'benefit.packTokens' : 'benefit.tokens', { count: product.tokens })]
      : []),
    ...(product.seats > 1 ? [t('benefit.seats', { count: product.seats })] : []),
    ...Object.keys(product.features)
      .filter((feature) => product.features[feature])
      .map(name),
  ]);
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
