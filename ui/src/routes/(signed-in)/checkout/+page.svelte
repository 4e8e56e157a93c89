<script lang="ts">
  import CircleAlert from '@lucide/svelte/icons/circle-alert';
  import { page } from '$app/state';
  import { findPrice } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import ProductBenefits from '$lib/svelte/ProductBenefits.svelte';
  import UpgradeButton from '$lib/svelte/UpgradeButton.svelte';
  import HoldNotice from '$web/account/HoldNotice.svelte';
  import MemberNotice from '$web/account/MemberNotice.svelte';
  import ReturnToApp from '$web/account/ReturnToApp.svelte';
  import SwitchNotice from '$web/account/SwitchNotice.svelte';
  import BillingLoaded from '$web/components/BillingLoaded.svelte';
  import LegalNote from '$web/components/LegalNote.svelte';
  import Outcome from '$web/components/Outcome.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { money, name, t, tax } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';

  const billing = useBilling();
  const slug = $derived(page.url.searchParams.get('price') || 'pro-monthly');
  const returnUrl = $derived(page.url.searchParams.get('returnUrl') || undefined);
  const offer = $derived(billing.catalog && findPrice(billing.catalog, slug));
  const held = $derived(
    billing.me?.subscriptions.some(
      ({ live, price, nextPrice, can }) => live && !can.resume && (price === slug || nextPrice === slug),
    ),
  );
  const paysForPlan = $derived(
    billing.me?.subscriptions.some(({ live, kind, provider }) => live && kind === 'plan' && provider !== 'manual'),
  );
</script>

{#if billing.catalog && !offer}
  <Outcome icon={CircleAlert} tone="waiting" title={t('checkout.title')} text={t('error.unknown_price')}>
    <Button href={to('/pricing')}>{t('common.seePlans')}</Button>
  </Outcome>
{:else}
  <section class="card narrow stack loose">
    <div class="stack tight">
      <PageTitle title={t('checkout.title')} />
      <p class="muted breakable">{t('checkout.for', { email: session.user?.email ?? '' })}</p>
    </div>
    <BillingLoaded>
      {#snippet children(me)}
        {#if offer}
          {@const { product, price } = offer}
          <div class="row spread summary">
            <h2><bdi>{product.name}</bdi></h2>
            <p>
              <span class="figure">{money(price.amount, price.currency)}</span>
              {billing.text.period(price)}, {tax(price)}
            </p>
          </div>
          <ProductBenefits {product} {price} />
          {#if me.onHold}
            <HoldNotice />
            {#if returnUrl}<ReturnToApp {returnUrl} />{/if}
          {:else if me.member}
            <MemberNotice />
          {:else if me.switch?.price === slug && me.switch.at && !me.switch.ready}
            <SwitchNotice />
          {:else if held}
            <Notice title={t('checkout.held')} />
            {#if returnUrl}<ReturnToApp {returnUrl} />{/if}
            <Button variant="secondary" href={to('/account/subscription')}>{t('nav.account')}</Button>
          {:else}
            {#if price.trialDays > 0 && me.trialAvailable && !(product.kind === 'plan' && paysForPlan)}<p>
                {t('price.trial', { days: price.trialDays })}
              </p>{/if}

            <UpgradeButton price={slug} {returnUrl}>
              {t('checkout.pay', { provider: name(price.provider) })}
            </UpgradeButton>
            <LegalNote />
          {/if}
        {/if}
      {/snippet}
    </BillingLoaded>
  </section>
{/if}

<style>
  .summary {
    padding-block: 1rem;
    border-block: 2px dashed var(--pt-border);
  }
</style>
