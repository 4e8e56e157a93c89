<!-- @component For a return that names no checkout, as from Digistore24: asks for the account's latest one. -->
<script lang="ts">
  import Hourglass from '@lucide/svelte/icons/hourglass';
  import Mail from '@lucide/svelte/icons/mail';
  import type { BillingState, Checkout } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Outcome from '$web/components/Outcome.svelte';
  import SupportLink from '$web/components/SupportLink.svelte';
  import { appLink, HOME, HOME_LABEL } from '$web/destinations';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import { site, to } from '$web/site';
  import Paid from './Paid.svelte';

  const billing = useBilling();
  const userId = $derived(session.user?.id);
  let latest = $state.raw<Checkout>();
  let before = $state.raw<BillingState>();

  $effect(() => {
    before ??= billing.me ?? undefined;
  });

  $effect(() => {
    if (!userId) return;
    const leaving = new AbortController();
    // After an error the account itself still shows when the purchase has arrived.
    waitForOrder(leaving.signal).catch(() => undefined);
    return () => leaving.abort();
  });

  async function waitForOrder(signal: AbortSignal) {
    const onPending = (pending: Checkout) => (latest = pending);
    const settled = await billing.client.waitForCheckout('latest', { signal, onPending });
    await billing.refresh();
    latest = settled;
  }

  function hasArrived({ status, plan, tokens, addons }: BillingState): boolean {
    const nothingAwaited = latest?.id === '';
    if (latest?.status === 'paid' || (nothingAwaited && status === 'pro')) return true;
    return (
      before !== undefined &&
      ((status === 'pro' && plan !== before.plan) || tokens > before.tokens || addons.length > before.addons.length)
    );
  }

  function confirmation({ plan, tokens }: BillingState): string {
    return latest?.status === 'paid' && latest.product !== plan
      ? t('success.paidText', { name: billing.productName(latest.product) })
      : t('success.accountText', { name: billing.productName(plan), count: tokens });
  }
</script>

{#if !session.user}
  <Outcome
    icon={Mail}
    title={t(site.mail ? 'auth.checkMail' : 'success.processing')}
    text={t(site.mail ? 'success.mailText' : 'success.noMailText')}
  >
    {#if !site.mail}<SupportLink />{/if}
    <Button variant="secondary" href={to('/login')}>{t('auth.signIn')}</Button>
  </Outcome>
{:else if billing.me && hasArrived(billing.me)}
  <Paid text={confirmation(billing.me)} backToApp={appLink(latest?.returnUrl)} />
{:else}
  <Outcome icon={Hourglass} tone="waiting" title={t('success.processing')} text={t('success.processingText')}>
    {#if site.mail}<p class="small muted">{t('success.mailText')}</p>{/if}
    <Button variant="secondary" href={HOME}>{t(HOME_LABEL)}</Button>
  </Outcome>
{/if}
