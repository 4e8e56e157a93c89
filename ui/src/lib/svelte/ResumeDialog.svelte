<!-- @component Resumes a cancelled subscription: to keep it, or because only one that renews can change its price. -->
<script lang="ts">
  import type { Subscription } from '../types.js';
  import Confirmation from './Confirmation.svelte';
  import { useBilling } from './context.js';

  interface Props {
    subscription: Subscription;
    /** The name of what it is to change to, if anything. */
    next?: string;
    onresumed: () => void;
    onclose: () => void;
  }

  let { subscription, next, onresumed, onclose }: Props = $props();

  const billing = useBilling();
  const { t, money, date } = billing.text;
  const name = $derived(billing.localName(subscription.name));

  async function confirm() {
    await billing.client.resume(subscription.id);
    await billing.refresh();
    onresumed();
  }
</script>

<Confirmation
  title={next ? t('change.title', { name: next }) : t('buy.resume', { name })}
  label={t(next ? 'resume.andGoOn' : 'resume.confirm')}
  {confirm}
  {onclose}
>
  {#if next}
    <p>{t('resume.first', { name })}</p>
  {:else if subscription.periodEnd}
    {@const { amount, currency, periodEnd } = subscription}
    <p>{t('resume.text', { amount: money(amount, currency), date: date(periodEnd) })}</p>
  {/if}
</Confirmation>
