<script lang="ts">
  import type { Subscription } from '../types.js';
  import Confirmation from './Confirmation.svelte';
  import { useBilling } from './context.js';

  let { subscription, onclose }: { subscription: Subscription; onclose: () => void } = $props();

  const billing = useBilling();
  const { t, money, date } = billing.text;
  const { id, name, amount, currency, periodEnd } = $derived(subscription);

  async function confirm() {
    await billing.client.resume(id);
    await billing.refresh();
    onclose();
  }
</script>

<Confirmation
  title={t('buy.resume', { name: billing.localName(name) })}
  label={t('resume.confirm')}
  {confirm}
  {onclose}
>
  {#if periodEnd}<p>{t('resume.text', { amount: money(amount, currency), date: date(periodEnd) })}</p>{/if}
</Confirmation>
