<!-- @component Asks how many seats to buy, and shows what they come to. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import type { Price, Product } from '../types.js';
  import Confirmation from './Confirmation.svelte';
  import { useBilling } from './context.js';
  import SeatsField from './SeatsField.svelte';

  interface Props {
    product: Product;
    price: Price;
    onchosen: (seats: number) => Promise<void>;
    onclose: () => void;
  }
  let { product, price, onchosen, onclose }: Props = $props();

  const billing = useBilling();
  const { t, money, tax } = billing.text;
  let people = $state(1);
  let chosen = $state<number | null>();
  const seats = $derived(chosen === undefined ? people : chosen);

  onMount(async () => {
    if (!billing.me || product.kind !== 'plan') return;
    // It is only a suggestion, so the dialog works without it.
    people = (await billing.client.team.get().catch(() => undefined))?.seatsInUse ?? 1;
  });
</script>

<Confirmation
  title={t(`buy.${product.kind}`, { name: product.name })}
  label={t('seats.continue')}
  disabled={!seats}
  confirm={() => onchosen(seats!)}
  {onclose}
>
  <SeatsField bind:seats={() => seats, (value) => (chosen = value)} />
  {#if product.kind === 'plan'}<p>{t('seats.includesOwner')}</p>{/if}
  <div aria-live="polite">
    {#if seats}
      <p class="due">{money(price.amount * seats, price.currency)} {t(`price.${price.interval}`)}</p>
      <p>{tax(price)}</p>
    {/if}
  </div>
</Confirmation>
