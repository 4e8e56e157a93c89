<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { Resource } from '$web/resource.svelte';
  import { pathTo } from './paths';
  import { BLANK_PRODUCT } from './product-draft';
  import ProductForm from './ProductForm.svelte';

  /** `id` is a product's, or `new`, or empty for the list. */
  let { id }: { id: string } = $props();

  const billing = useBilling();
  const { name, money, period } = billing.text;
  const catalog = new Resource(() => billing.client.admin.catalog());
  const KINDS = { plan: 'Plans', token_pack: 'Token packs', addon: 'Add-ons' };
</script>

<Loaded resource={catalog}>
  {#snippet children(whole)}
    {@const chosen = id === 'new' ? BLANK_PRODUCT : whole.products.find((product) => product.id === id)}
    {#if chosen}
      <ProductForm catalog={whole} product={chosen} />
    {:else}
      <div class="row end"><Button href={pathTo('catalog', 'new')}>New product</Button></div>
      {#each Object.entries(KINDS) as [kind, title] (kind)}
        {@const products = whole.products.filter((product) => product.kind === kind)}
        {#if products.length > 0}
          <section class="card stack">
            <h2>{title}</h2>
            <ul class="divided" aria-label={title}>
              {#each products as product (product.id)}
                <li class="breakable">
                  <a href={pathTo('catalog', product.id)}><bdi>{product.name}</bdi></a>
                  {#if !product.active}<span class="badge">Not on sale</span>{/if}
                  <Facts
                    facts={product.prices
                      .filter(({ active, currency }) => active && currency)
                      .map(
                        (price) =>
                          `${money(price.amount, price.currency)} ${period(price)} through ${name(price.provider)}`,
                      )}
                  />
                </li>
              {/each}
            </ul>
          </section>
        {/if}
      {/each}
    {/if}
  {/snippet}
</Loaded>
