<!-- @component For a return that names no checkout, as from an order form linked directly: waits on the account. -->
<script lang="ts">
  import Hourglass from '@lucide/svelte/icons/hourglass';
  import Mail from '@lucide/svelte/icons/mail';
  import type { BillingState } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Outcome from '$web/components/Outcome.svelte';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import Paid from './Paid.svelte';

  const billing = useBilling();
  let before = $state.raw<BillingState>();

  $effect(() => {
    before ??= billing.me ?? undefined;
  });

  function hasArrived({ status, tokens, addons }: BillingState): boolean {
    return (
      status === 'pro' || (before !== undefined && (tokens > before.tokens || addons.length > before.addons.length))
    );
  }
</script>

{#if !session.user}
  <Outcome icon={Mail} title={t('auth.checkMail')} text={t('success.mailText')}>
    <Button variant="secondary" href="/login">{t('auth.signIn')}</Button>
  </Outcome>
{:else if billing.me && hasArrived(billing.me)}
  <Paid text={t('success.accountText', { name: billing.productName(billing.me.plan), count: billing.me.tokens })} />
{:else}
  <Outcome icon={Hourglass} tone="waiting" title={t('success.processing')} text={t('success.processingText')}>
    <p class="small muted">{t('success.mailText')}</p>
    <Button variant="secondary" href="/dashboard">{t('common.toDashboard')}</Button>
  </Outcome>
{/if}
