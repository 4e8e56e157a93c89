<script lang="ts">
  import { useBilling } from '$lib/svelte/context';
  import PaywallBanner from '$lib/svelte/PaywallBanner.svelte';
  import UsageMeter from '$lib/svelte/UsageMeter.svelte';
  import PaymentNotice from '$web/account/PaymentNotice.svelte';
  import SwitchNotice from '$web/account/SwitchNotice.svelte';
  import VerifyNotice from '$web/account/VerifyNotice.svelte';
  import BillingLoaded from '$web/components/BillingLoaded.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { t } from '$web/i18n';
  import LinkForm from '$web/links/LinkForm.svelte';
  import LinkList from '$web/links/LinkList.svelte';
  import UsageChart from '$web/links/UsageChart.svelte';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';
  import InvitationNotice from '$web/team/InvitationNotice.svelte';

  const billing = useBilling();
  // The layout renders this page only for a user, and anew for each.
  const user = session.user!.id;
  let list: LinkList;

  function oncreated() {
    list.showNewest();
    void billing.refresh();
  }
</script>

<div class="page stack">
  <PageTitle title={t('dashboard.title')} />
  <!-- The most urgent comes first. -->
  <div class="notices">
    <PaymentNotice />
    <PaywallBanner href={to('/pricing')} />
    <SwitchNotice />
    <InvitationNotice />
    <VerifyNotice />
  </div>

  <div class="layout">
    <div class="stack">
      <LinkForm {user} {oncreated} />
      <LinkList {user} bind:this={list} />
    </div>

    <div class="stack">
      <section class="card stack" aria-label={t('account.plan')}>
        <BillingLoaded>
          {#snippet children(me)}
            <div class="row spread">
              <h2>{t('dashboard.plan', { name: billing.productName(me.plan) })}</h2>
              {#if me.tokens !== 0}<span class="badge good">{t('tokens.count', { count: me.tokens })}</span>{/if}
            </div>
            <UsageMeter />
          {/snippet}
        </BillingLoaded>
      </section>
      <UsageChart />
    </div>
  </div>
</div>

<style>
  .notices {
    display: contents;
  }
  /* A phone shows one notice: the form's answer, or else the most urgent. */
  @media (max-width: 40rem) {
    .notices > :global(:not(:first-child, dialog)),
    .page:has(:global(form .pt-notice)) .notices > :global(:not(dialog)) {
      display: none;
    }
  }
  .layout {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 1rem;
  }
  @media (min-width: 58rem) {
    .layout {
      grid-template-columns: minmax(0, 1fr) 21rem;
    }
  }
</style>
