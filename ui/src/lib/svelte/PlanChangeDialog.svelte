<script lang="ts">
  import { onMount } from 'svelte';
  import type { ChangePreview, Price, Product } from '../types.js';
  import { Action } from './action.svelte.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import Dialog from './Dialog.svelte';
  import ErrorText from './ErrorText.svelte';

  interface Props {
    subscription: string;
    product: Product;
    price: Price;
    onclose: () => void;
  }

  let { subscription, product, price, onclose }: Props = $props();

  // The server honours a quote for 15 minutes.
  const REQUOTE_MS = 10 * 60_000;

  const billing = useBilling();
  const { t, money, date } = billing.text;
  const action = new Action();
  let preview = $state.raw<ChangePreview>();

  onMount(() => {
    const quote = () =>
      action.run(async () => {
        preview = undefined;
        preview = await billing.client.previewChange(subscription, price.slug);
      });
    void quote();
    const timer = setInterval(quote, REQUOTE_MS);
    return () => clearInterval(timer);
  });

  async function confirm() {
    await billing.client.change(subscription, price.slug, preview?.quotedAt);
    onclose();
    await billing.refresh();
  }
</script>

<Dialog title={t('change.title', { name: product.name })} {onclose}>
  <div aria-live="polite">
    {#if preview}
      <p class="due">{t('change.due', { amount: money(preview.amountDue, preview.currency) })}</p>
      <p>
        {preview.immediate ? t('change.now') : t('change.later', { date: date(preview.effectiveAt) })}
        {t('change.then', { amount: money(price.amount, price.currency), interval: price.interval })}
      </p>
    {:else if !action.error}
      <p>{t('common.loading')}</p>
    {/if}
  </div>
  <ErrorText error={action.error} />
  <div class="buttons">
    <Button variant="secondary" onclick={onclose}>{t('common.back')}</Button>
    <Button disabled={!preview} busy={action.busy} onclick={() => action.run(confirm)}>{t('change.confirm')}</Button>
  </div>
</Dialog>

<style>
  p {
    margin: 0;
  }
  .due {
    margin-block-end: 0.5rem;
    font-size: 1.5rem;
    font-weight: 600;
  }
  .buttons {
    display: flex;
    flex-wrap: wrap;
    justify-content: end;
    gap: 0.5rem;
  }
</style>
