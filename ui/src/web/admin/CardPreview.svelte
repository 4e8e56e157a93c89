<script lang="ts">
  import { toBillingError, type Period, type Product, type WholeCatalog } from '$lib';
  import type { CatalogProduct } from '$lib/admin-types';
  import { PERIODS } from '$lib/prices';
  import { useBilling } from '$lib/svelte/context';
  import ProductCard from '$lib/svelte/ProductCard.svelte';
  import { readPrice, type PriceDraft } from './price-draft';
  import { readProduct, type ProductDraft } from './product-draft';
  import Select from './Select.svelte';

  interface Props {
    draft: ProductDraft;
    prices: PriceDraft[];
    saved: CatalogProduct;
    providers: WholeCatalog['providers'];
  }

  let { draft, prices, saved, providers }: Props = $props();

  const { t } = useBilling().text;
  let chosen = $state('');

  const preview = $derived.by((): { product?: Product; problem?: string } => {
    try {
      const onSale = prices
        .filter(({ active, amount, currency }) => active && amount && currency)
        .map((price) => {
          const read = readPrice(price, draft.slug);
          const sameTax = read.taxBehavior === price.saved?.taxBehavior;
          return {
            ...read,
            tax: sameTax
              ? price.saved?.tax
              : read.taxBehavior || providers.find(({ name }) => name === read.provider)?.tax,
          };
        });
      const distinct = onSale.filter(({ slug }, index) => onSale.findIndex((price) => price.slug === slug) === index);
      return { product: { ...readProduct(draft, saved), prices: distinct } };
    } catch (thrown) {
      return { problem: toBillingError(thrown).message };
    }
  });
  const periods = $derived(
    PERIODS.filter((period) => preview.product?.prices.some(({ interval }) => interval === period)),
  );
  const period: Period = $derived(periods.find((candidate) => candidate === chosen) ?? periods[0] ?? 'month');
</script>

<section class="stack loose" aria-label="Preview">
  <h2>Preview</h2>
  {#if periods.length > 1}
    <Select
      label="Shown for"
      options={periods.map((value) => [value, t(`pricing.${value}`)])}
      bind:value={() => period, (value) => (chosen = value)}
    />
  {/if}
  {#if preview.product}
    <div class="stack" inert><ProductCard product={preview.product} interval={period} /></div>
  {:else}
    <p class="muted">{preview.problem}</p>
  {/if}
</section>

<style>
  section {
    position: sticky;
    inset-block-start: 1rem;
  }
</style>
