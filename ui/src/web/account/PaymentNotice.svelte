<!-- @component Says so when a payment has failed or was taken back, with the way to mend it. -->
<script lang="ts">
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import { date, t } from '$web/i18n';
  import CardButton from './CardButton.svelte';

  const billing = useBilling();
  const overdue = $derived(billing.me?.subscriptions.filter(({ status }) => status === 'past_due') ?? []);
</script>

{#each overdue as subscription (subscription.id)}
  {@const { live, accessUntil } = subscription}
  <Notice tone="danger" title={t('notice.failed', { name: subscription.name })}>
    {live && accessUntil ? t('notice.grace', { date: date(accessUntil) }) : t('notice.suspended')}
    {#snippet actions()}<CardButton {subscription} label={t('account.card')} />{/snippet}
  </Notice>
{/each}

{#if billing.me?.status === 'frozen'}
  <Notice tone="danger" title={t('notice.frozen')}>{t('notice.frozenText')}</Notice>
{/if}
