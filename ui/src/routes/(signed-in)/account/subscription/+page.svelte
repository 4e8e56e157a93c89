<script lang="ts">
  import { page } from '$app/state';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import UsageMeter from '$lib/svelte/UsageMeter.svelte';
  import Payments from '$web/account/Payments.svelte';
  import ReturnToApp from '$web/account/ReturnToApp.svelte';
  import SubscriptionCard from '$web/account/SubscriptionCard.svelte';
  import SwitchNotice from '$web/account/SwitchNotice.svelte';
  import Tokens from '$web/account/Tokens.svelte';
  import BillingLoaded from '$web/components/BillingLoaded.svelte';
  import { t } from '$web/i18n';
  import InvitationNotice from '$web/team/InvitationNotice.svelte';
  import { to } from '$web/site';

  const billing = useBilling();
  const returnUrl = $derived(page.url.searchParams.get('returnUrl'));
</script>

{#if returnUrl}<ReturnToApp {returnUrl} />{/if}

<InvitationNotice />
<SwitchNotice />

<BillingLoaded>
  {#snippet children(me)}
    {@const plans = me.subscriptions.filter(
      ({ kind, status, renews }) => kind === 'plan' && (status !== 'ended' || renews),
    )}
    {#if !me.onHold && !plans.some(({ live }) => live)}
      <section class="card row spread">
        <div class="stack tight">
          <h2 class="figure"><bdi>{billing.productName(me.plan)}</bdi></h2>
          {#if !me.member}<p class="muted">{me.status === 'cancelled' ? t('account.ended') : t('account.free')}</p>{/if}
        </div>
        {#if !me.member && billing.sells}<Button href={to('/pricing')}>{t('common.seePlans')}</Button>{/if}
      </section>
    {/if}
    {#each plans as subscription (subscription.id)}<SubscriptionCard {subscription} />{/each}

    {#if Object.keys(me.quotas).length > 0}
      <section class="card stack">
        <h2>{t('usage.title')}</h2>
        <div class="columns">
          {#each Object.keys(me.quotas) as meter (meter)}<div><UsageMeter {meter} /></div>{/each}
        </div>
      </section>
    {/if}

    <div class="columns">
      {#if !me.member}<Payments />{/if}
      <Tokens />
    </div>
  {/snippet}
</BillingLoaded>
