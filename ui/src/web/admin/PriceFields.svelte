<script lang="ts">
  import type { WholeCatalog } from '$lib';
  import { PERIODS } from '$lib/prices';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import Field from '$web/components/Field.svelte';
  import { writeMoney } from './numbers';
  import { suggestedSlug, type PriceDraft } from './price-draft';
  import Select from './Select.svelte';

  interface Props {
    price: PriceDraft;
    product: string;
    providers: WholeCatalog['providers'];
    onremove: () => void;
  }

  let { price = $bindable(), product, providers, onremove }: Props = $props();

  const { t, name, money, period } = useBilling().text;
  const { saved } = $derived(price);
  const seller = $derived(providers.find((provider) => provider.name === price.provider));
  const newTerms = $derived(
    saved?.currency &&
      (price.amount !== writeMoney(saved.amount, saved.currency) ||
        price.currency !== saved.currency ||
        price.interval !== saved.interval ||
        price.perSeat !== Boolean(saved.perSeat)),
  );
</script>

<fieldset class="stack">
  <legend class="breakable">
    <strong>{saved?.slug ?? 'New price'}</strong>
    {#if saved}<span class="small muted">
        · {name(saved.provider)} · {saved.subscribers === 1 ? '1 subscriber' : `${saved.subscribers} subscribers`}
      </span>{/if}
  </legend>
  <div class="fields">
    {#if !saved}
      <Select
        label="Provider"
        options={providers.map((provider) => [provider.name, name(provider.name)])}
        bind:value={price.provider}
      />
      <Field label="Price’s slug" placeholder={suggestedSlug(price, product)} bind:value={price.slug} />
    {/if}
    <Field label="Amount" inputmode="decimal" required bind:value={price.amount} />
    <Field label="Currency" maxlength={3} bind:value={price.currency} />
    <Select
      label="Charged"
      options={[...PERIODS.map((period): [string, string] => [period, t(`pricing.${period}`)]), ['once', 'Once']]}
      bind:value={price.interval}
    />
    <Select
      label="Tax"
      options={[
        ['', 'Not stated'],
        ['inclusive', 'Included'],
        ['exclusive', 'Added'],
      ]}
      bind:value={price.taxBehavior}
    />
    {#if seller?.givesTrials && price.interval !== 'once'}<Field
        label="Days of trial"
        inputmode="numeric"
        bind:value={price.trialDays}
      />{/if}
    {#if seller?.needsId || seller?.makesPrices}
      <Field
        label="Id at {name(price.provider)}"
        required={seller.needsId}
        placeholder={seller.makesPrices ? 'Made on saving' : ''}
        bind:value={price.providerPriceId}
      />
    {/if}
  </div>
  {#if (seller?.sellsSeats || price.perSeat) && price.interval !== 'once'}
    <label class="row"><input type="checkbox" bind:checked={price.perSeat} /> Sold per seat</label>
  {/if}
  {#if saved && newTerms}
    <Notice title="Only new buyers get the new price">
      Today’s subscribers go on paying {money(saved.amount, saved.currency)}
      {period(saved)}.
    </Notice>
    {#if seller?.needsId && price.providerPriceId === saved.providerPriceId}
      <label class="row">
        <input type="checkbox" required bind:checked={price.changedAtProvider} /> I have changed it at {name(
          price.provider,
        )} too
      </label>
    {/if}
  {/if}
  <div class="row spread">
    <label class="row"><input type="checkbox" bind:checked={price.active} /> On sale</label>
    {#if !saved}<button type="button" class="text-button" onclick={onremove}>Remove</button>{/if}
  </div>
</fieldset>

<style>
  fieldset {
    min-width: 0;
    margin: 0;
    padding: 0.75rem 1rem 1rem;
    border: 1px solid var(--pt-border);
    border-radius: var(--pt-radius);
  }
  legend {
    padding-inline: 0.35rem;
  }
</style>
