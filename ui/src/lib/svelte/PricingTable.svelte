<!-- @component The catalog's plans, token packs or add-ons, each with a button that buys it. -->
<script lang="ts">
  import { PERIODS, yearlySaving } from '../prices.js';
  import type { Period, ProductKind } from '../types.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import Notice from './Notice.svelte';
  import ProductCard from './ProductCard.svelte';

  let { kind = 'plan' }: { kind?: ProductKind } = $props();

  const billing = useBilling();
  const { t, error, meterName } = billing.text;
  const group = $props.id();

  const products = $derived(billing.catalog?.products.filter((product) => product.kind === kind) ?? []);
  const periods = $derived(
    PERIODS.filter((period) => products.some(({ prices }) => prices.some((price) => price.interval === period))),
  );
  const bestSaving = $derived(
    Math.max(0, ...products.flatMap((product) => product.prices.map((price) => yearlySaving(product, price)))),
  );

  // What tokens buy on the visitor's own plan, or else on the first that takes them.
  const tokenPrices = $derived.by(() => {
    const plans = billing.catalog?.products.filter(({ overage }) => Object.values(overage).some(Boolean)) ?? [];
    const plan = plans.find(({ slug }) => slug === billing.me?.plan) ?? plans[0];
    if (!plan) return [];
    return Object.entries(plan.overage)
      .filter(([, count]) => count > 0)
      .map(([meter, count]) => {
        const label = billing.catalog?.meters?.find(({ name }) => name === meter)?.label;
        return t('pricing.tokenPrice', { plan: plan.name, name: meterName(meter, label), count });
      });
  });

  const paidPeriod = $derived(
    periods.findLast((period) =>
      billing.me?.subscriptions.some((s) => s.live && s.kind === kind && s.interval === period),
    ),
  );
  let chosenInterval = $state<Period>();
  const interval = $derived(chosenInterval ?? paidPeriod ?? periods[0] ?? 'month');
</script>

<div class="pt-pricing">
  {#if kind === 'token_pack' && products.length > 0}
    <p class="explanation">
      {t(tokenPrices.length > 0 ? 'pricing.tokensOverage' : 'pricing.tokens')}
      {tokenPrices.join(' ')}
    </p>
  {/if}
  {#if periods.length > 1}
    <div class="intervals" role="radiogroup" aria-label={t('pricing.interval')}>
      {#each periods as value (value)}
        <label>
          <input type="radio" name={group} checked={interval === value} onchange={() => (chosenInterval = value)} />
          {t(`pricing.${value}`)}
          {#if value === 'year' && bestSaving > 0}<small>{t('pricing.saveUpTo', { percent: bestSaving })}</small>{/if}
        </label>
      {/each}
    </div>
  {/if}

  {#if billing.catalog}
    <div class="cards" style:--count={products.length} style:--half={Math.ceil(products.length / 2)}>
      {#each products as product (product.slug)}
        <ProductCard {product} {interval} />
      {:else}
        <p>{t('pricing.empty')}</p>
      {/each}
    </div>
  {:else if billing.error}
    <Notice tone="danger" title={error(billing.error)}>
      {#snippet actions()}
        <Button variant="secondary" onclick={() => billing.refresh()}>{t('common.retry')}</Button>
      {/snippet}
    </Notice>
  {:else}
    <div class="cards" role="status" aria-label={t('common.loading')}>
      {#each [1, 2, 3] as card (card)}<div class="placeholder"></div>{/each}
    </div>
  {/if}
</div>

<style>
  .explanation {
    max-width: 42rem;
    margin: 0 auto;
    color: var(--pt-muted, #55615b);
    text-align: center;
  }
  .pt-pricing {
    display: grid;
    gap: 1.75rem;
    color: var(--pt-text, #17211d);
  }
  .cards {
    /* Cards that do not fit in one row are split evenly over two, so five are 3 + 2 and never 4 + 1. */
    --shortfall: calc(var(--count, 3) * 12.75rem - 100%);
    --wrapped: max(13rem, 100% / (var(--half, 2) + 1));
    --card: clamp(12rem, var(--shortfall) * 999, var(--wrapped));
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(min(var(--card), 100%), 1fr));
    gap: 1.25rem 0.75rem;
  }
  .placeholder {
    height: 20rem;
    border-radius: var(--pt-radius, 14px);
    background: var(--pt-border, #dcdad0);
    opacity: 0.5;
  }
  .intervals {
    display: flex;
    flex-wrap: wrap;
    justify-content: center;
    justify-self: center;
    padding: 0.25rem;
    border: 1px solid var(--pt-border, #dcdad0);
    border-radius: 2rem;
    background: var(--pt-surface, #fff);
  }
  label {
    position: relative;
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    justify-content: center;
    gap: 0 0.5em;
    padding: 0.5rem 1rem;
    border-radius: inherit;
    font-weight: 500;
  }
  label:has(:checked) {
    background: var(--pt-accent, #0b6b4f);
    color: var(--pt-on-accent, #fff);
  }
  label:has(:focus-visible) {
    outline: 2px solid var(--pt-accent, #0b6b4f);
    outline-offset: 2px;
  }
  input {
    position: absolute;
    inset: 0;
    width: 100%;
    height: 100%;
    margin: 0;
    opacity: 0;
    cursor: pointer;
  }
  small {
    font-weight: 400;
  }
</style>
