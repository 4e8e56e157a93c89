<script lang="ts">
  import { untrack } from 'svelte';
  import { toBillingError, type WholeCatalog } from '$lib';
  import type { CatalogProduct } from '$lib/admin-types';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import CardPreview from './CardPreview.svelte';
  import FeatureFields from './FeatureFields.svelte';
  import LimitFields from './LimitFields.svelte';
  import { refusal } from './numbers';
  import { pathTo } from './paths';
  import { blankPrice, draftPrice, isEdited, readPrice, type PriceDraft } from './price-draft';
  import PriceFields from './PriceFields.svelte';
  import { changedFields, draftProduct, readProduct } from './product-draft';
  import Select from './Select.svelte';

  let { catalog, product }: { catalog: WholeCatalog; product: CatalogProduct } = $props();

  const billing = useBilling();
  const action = new Action();
  let saved = $state.raw(untrack(() => product));
  const draft = $state(untrack(() => draftProduct(product, catalog)));
  const prices = $state(untrack(() => product.prices.map(draftPrice)));

  function addPrice() {
    const provider = catalog.providers.find(({ makesPrices }) => makesPrices) ?? catalog.providers[0];
    const known = [...prices, ...catalog.products.flatMap(({ prices }) => prices)];
    const currency = known.find((price) => price.provider === provider?.name && price.currency)?.currency;
    prices.push(blankPrice(provider?.name ?? '', currency ?? 'EUR', draft.kind === 'token_pack' ? 'once' : 'month'));
  }

  // Each part is marked as saved when it is, so that after a refusal a second try sends only the rest.
  async function submit() {
    const wanted = readProduct(draft, saved);
    const edited = prices.filter(isEdited);
    const slugs = prices.map((price) => price.saved?.slug ?? readPrice(price, wanted.slug).slug);
    const twice = slugs.find((slug, index) => slugs.indexOf(slug) < index);
    if (twice) throw refusal(`Two prices have the slug ${twice}. Give the new one another.`);
    for (const price of edited) readPrice(price, wanted.slug);

    const fields = changedFields(wanted, saved);
    const products = billing.pb.collection('billing_products');
    if (!saved.id) wanted.id = (await products.create(fields)).id;
    else if (Object.keys(fields).length > 0) await products.update(saved.id, fields);
    saved = wanted;
    for (const price of edited) await savePrice(price);
    location.hash = pathTo('catalog');
  }

  async function savePrice(price: PriceDraft) {
    const edit = readPrice(price, saved.slug);
    try {
      prices[prices.indexOf(price)] = draftPrice(await billing.client.admin.savePrice(edit));
    } catch (thrown) {
      throw refusal(`The price ${edit.slug} is not saved. ${toBillingError(thrown).message}`);
    }
  }
</script>

<div class="editor">
  <Form {action} {submit}>
    <section class="card stack">
      <h2><bdi>{saved.name || 'New product'}</bdi></h2>
      <div class="fields">
        <Field label="Name" required bind:value={draft.name} />
        <Field label="Slug" required readonly={Boolean(saved.id)} bind:value={draft.slug} />
        <Select
          label="Kind"
          disabled={Boolean(saved.id)}
          options={[
            ['plan', 'Plan'],
            ['token_pack', 'Token pack'],
            ['addon', 'Add-on'],
          ]}
          bind:value={draft.kind}
        />
      </div>
      <Field label="Description" bind:value={draft.description} />
      <div class="fields">
        <Field label="Rank" hint="The highest plan that a user has applies." bind:value={draft.rank} />
        <Field
          label={draft.kind === 'token_pack' ? 'Tokens' : 'Tokens a month'}
          inputmode="numeric"
          bind:value={draft.tokens}
        />
        {#if draft.kind !== 'token_pack'}<Field label="Seats" inputmode="numeric" bind:value={draft.seats} />{/if}
      </div>
      {#if draft.kind !== 'token_pack'}
        <label class="row">
          <input type="checkbox" bind:checked={draft.tokensLapse} />
          {saved.slug === 'free' ? 'Give the tokens as a monthly allowance' : 'Unused tokens lapse each month'}
        </label>
        <label class="row">
          <input type="checkbox" bind:checked={draft.tokensPerSeat} /> The tokens are for each seat
        </label>
        <label class="row">
          <input type="checkbox" bind:checked={draft.quotasPerSeat} /> The limits are for each seat
        </label>
      {/if}
      <label class="stack tight">
        Lines on the card, in place of the limits and features
        <textarea class="input" rows="2" bind:value={draft.benefits}></textarea>
      </label>
      <label class="row"><input type="checkbox" bind:checked={draft.popular} /> Marked as the most popular</label>
      {#if saved.slug !== 'free'}<label class="row">
          <input type="checkbox" bind:checked={draft.active} /> The product is on sale
        </label>{/if}
    </section>

    {#if draft.kind !== 'token_pack'}
      <LimitFields isPlan={draft.kind === 'plan'} bind:limits={draft.limits} />
      <FeatureFields bind:features={draft.features} />
    {/if}

    {#if saved.slug !== 'free'}
      <section class="card stack">
        <h2>Prices</h2>
        {#each prices as price, index (price)}
          <PriceFields
            product={draft.slug}
            providers={catalog.providers}
            bind:price={() => price, (edited) => (prices[index] = edited)}
            onremove={() => prices.splice(index, 1)}
          />
        {/each}
        {#if catalog.providers.length > 0}
          <div><Button variant="secondary" onclick={addPrice}>Add a price</Button></div>
        {:else}
          <p class="muted">Put a provider’s keys in .env to add prices.</p>
        {/if}
      </section>
    {/if}

    <div class="row end">
      <Button variant="secondary" href={pathTo('catalog')}>Back</Button>
      <Button type="submit" busy={action.busy}>Save</Button>
    </div>
  </Form>
  <CardPreview {draft} {prices} {saved} providers={catalog.providers} />
</div>

<style>
  .editor {
    display: grid;
    grid-template-columns: minmax(0, 1fr) 17rem;
    align-items: start;
    gap: 1.5rem;
  }
  .editor :global(.fields) {
    display: grid;
    grid-template-columns: repeat(auto-fill, minmax(min(9rem, 45%), 1fr));
    gap: 0.75rem;
  }
  .editor :global([type='checkbox']) {
    accent-color: var(--pt-accent);
  }
  @media (max-width: 56rem) {
    .editor {
      grid-template-columns: minmax(0, 1fr);
    }
  }
</style>
