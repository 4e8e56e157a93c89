<!-- @component Coming back from the provider proves nothing, so this asks the server how the checkout went. -->
<script lang="ts">
  import CircleAlert from '@lucide/svelte/icons/circle-alert';
  import Hourglass from '@lucide/svelte/icons/hourglass';
  import { onMount } from 'svelte';
  import { goto } from '$app/navigation';
  import { page } from '$app/state';
  import type { Checkout } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Outcome from '$web/components/Outcome.svelte';
  import { appLink, signInPath, HOME, HOME_LABEL } from '$web/destinations';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';
  import Paid from './Paid.svelte';

  let { id, sessionId }: { id: string; sessionId: string | null } = $props();

  const billing = useBilling();
  const action = new Action();
  let checkout = $state.raw<Checkout>();
  const backToApp = $derived(appLink(checkout?.returnUrl));

  let payerConfirmed = false;

  function show(latest: Checkout) {
    if (latest.claimable) {
      void goto(to(`/login?session_id=${encodeURIComponent(sessionId || id)}`), { replaceState: true });
      return;
    }
    checkout = latest;
    if (latest.status === 'paid' || latest.status === 'processing') void confirmPayer();
  }

  // A guest's purchase can reach an account without it, but only a claim shows who paid, which opens the portal.
  async function confirmPayer() {
    if (payerConfirmed || !sessionId || !session.user) return;
    payerConfirmed = true;
    // The order stands whatever the answer, which is 409 when it was bought for someone else.
    await billing.client.claim(sessionId).catch(() => undefined);
    await billing.refresh();
  }

  onMount(() => {
    const leaving = new AbortController();
    void action.run(async () => {
      show(await billing.client.waitForCheckout(id, { signal: leaving.signal, onPending: show }));
      await billing.refresh();
    });
    return () => leaving.abort();
  });
</script>

{#if action.error}
  <Outcome icon={CircleAlert} tone="waiting" title={t('success.unknown')} text={t('success.unknownText')}>
    {#if session.user}
      <Button href={to('/account/subscription')}>{t('nav.account')}</Button>
    {:else}
      <Button href={signInPath(page.url)}>{t('auth.signIn')}</Button>
    {/if}
  </Outcome>
{:else if !checkout}
  <Outcome icon={Hourglass} tone="waiting" title={t('success.verifying')} />
{:else if checkout.status === 'paid'}
  <Paid text={t('success.paidText', { name: billing.productName(checkout.product) })} {backToApp} />
{:else if checkout.status === 'failed' || checkout.status === 'expired'}
  <Outcome icon={CircleAlert} tone="danger" title={t('success.failed')} text={t('success.failedText')}>
    <Button href={to('/pricing')}>{t('common.seePlans')}</Button>
    {#if backToApp}<Button variant="secondary" href={backToApp}>{t('checkout.backToApp')}</Button>{/if}
  </Outcome>
{:else}
  <Outcome icon={Hourglass} tone="waiting" title={t('success.processing')} text={t('success.processingText')}>
    <Button variant="secondary" href={backToApp ?? HOME}>
      {backToApp ? t('checkout.backToApp') : t(HOME_LABEL)}
    </Button>
  </Outcome>
{/if}
