<script lang="ts">
  import { findPrice, httpUrl, type Subscription } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import Notice from '$lib/svelte/Notice.svelte';

  import SeatsButton from '$lib/svelte/SeatsButton.svelte';
  import { date, money, name, t } from '$web/i18n';
  import { to } from '$web/site';
  import CancelDialog from './CancelDialog.svelte';
  import CardButton from './CardButton.svelte';

  let { subscription }: { subscription: Subscription } = $props();

  const TONES = {
    pending: 'warning',
    trialing: 'good',
    active: 'good',
    past_due: 'danger',
    frozen: 'danger',
    ended: '',
  };

  const billing = useBilling();
  const action = new Action();
  const headingId = $props.id();
  let confirming = $state(false);

  const { id, status, live, renews, provider, amount, currency, interval, periodEnd, can, links } =
    $derived(subscription);
  const { quantity = 1, seats, nextSeats, nextAmount, paused, dueAt, lastCharge, endsAt } = $derived(subscription);
  const onHold = $derived(billing.me?.onHold);
  const next = $derived(billing.catalog && findPrice(billing.catalog, subscription.nextPrice));

  const term = $derived.by(() => {
    // The provider does not say on which day it tries again.
    if (status === 'past_due') return renews ? t('subscription.retries') : '';
    if (lastCharge && endsAt) return t('subscription.lastCharge', { charge: date(lastCharge), end: date(endsAt) });
    if (!live) return renews && periodEnd ? t('subscription.nextCharge', { date: date(periodEnd) }) : '';
    if (!periodEnd || !subscription.accessUntil) return t('subscription.noEnd');
    if (!renews) return t('subscription.ends', { date: date(periodEnd) });
    if (paused) return t('subscription.paused');
    return t(status === 'trialing' ? 'subscription.trialEnds' : 'subscription.renews', { date: date(periodEnd) });
  });

  const refresh = () => billing.refresh();
  const resume = () => action.run(() => billing.client.resume(id).then(refresh));
  const dropDowngrade = () => action.run(() => billing.client.change(id, subscription.price).then(refresh));
</script>

<section class="card stack" aria-labelledby={headingId}>
  <div class="row spread">
    <div class="stack tight">
      <div class="row">
        <h2 id={headingId} class="figure"><bdi>{billing.localName(subscription.name)}</bdi></h2>
        {#if seats}<span class="muted">{t('seats.count', { count: seats })}</span>{:else if quantity > 1}<span
            class="muted"
          >
            {t('subscription.quantity', { quantity })}
          </span>{/if}
        {#if onHold}
          <span class="badge danger">{t('status.hold')}</span>
        {:else if paused && status === 'active'}
          <span class="badge warning">{t('status.paused')}</span>
        {:else}
          <span class="badge {TONES[status]}">{t(`status.${status}`)}</span>
        {/if}
      </div>
      {#if status === 'pending' && !onHold}<p>{t('subscription.waiting')}</p>{/if}
      {#if term}<p>{term}</p>{/if}
      {#if dueAt}<p>{t('subscription.due', { date: date(dueAt) })}</p>{/if}
      {#if next && periodEnd}
        <p>
          {t(next.product.slug === subscription.product ? 'subscription.nextInterval' : 'subscription.next', {
            interval: next.price.interval,
            name: next.product.name,
            price: `${money(nextAmount ?? next.price.amount, currency)} ${t(`price.${next.price.interval}`)}`,
            date: date(periodEnd),
          })}
        </p>
      {/if}
      {#if nextSeats && periodEnd && renews}
        <p>
          {t('subscription.nextSeats', {
            count: nextSeats,
            date: date(periodEnd),
          })}{#if !next && nextAmount !== undefined && interval}&nbsp;({money(nextAmount, currency)}
            {t(`price.${interval}`)}){/if}
        </p>
      {/if}
    </div>
    <p class="muted">
      {#if provider === 'manual'}
        {t('subscription.granted')}
      {:else}
        {#if currency && interval}<strong>{money(amount, currency)}</strong> {t(`price.${interval}`)} ·{/if}
        {name(provider)}
      {/if}
    </p>
  </div>

  {#if subscription.newCard}<Notice title={t('subscription.newCard')} />{/if}

  <div class="row buttons">
    {#if can.resume && !onHold}<Button busy={action.busy} onclick={resume}>{t('account.resume')}</Button>{/if}
    {#if subscription.nextPrice && can.change}
      <Button busy={action.busy} onclick={dropDowngrade}>
        {t(next?.product.slug === subscription.product ? 'account.keepInterval' : 'account.keepPlan')}
      </Button>
    {/if}
    {#if can.change && subscription.kind === 'plan'}
      <Button variant="secondary" href={to('/pricing')}>{t('account.changePlan')}</Button>
    {/if}
    <SeatsButton subscription={id} />
    <CardButton {subscription} label={t('account.portal')} />
    {#if httpUrl(links.invoice)}<Button variant="secondary" href={links.invoice}>{t('account.invoice')}</Button>{/if}
    {#if can.cancel}
      <Button variant="danger" onclick={() => (confirming = true)}>{t('account.cancel')}</Button>
    {:else if renews && httpUrl(links.cancel)}
      <Button variant="danger" href={links.cancel}>{t('account.cancelAt', { provider: name(provider) })}</Button>
    {/if}
  </div>
  <ErrorText error={action.error} />
</section>

{#if confirming}
  <CancelDialog {subscription} onclose={() => (confirming = false)} />
{/if}

<style>
  .buttons:not(:has(:global(*))) {
    display: none;
  }
</style>
