<!-- @component The way to a plan that the running subscription cannot change to: let that run out, and then order. -->
<script lang="ts">
  import { httpUrl } from '../http-url.js';
  import { runningPlan } from '../offers.js';
  import type { Price, Product } from '../types.js';
  import Button from './Button.svelte';
  import Confirmation from './Confirmation.svelte';
  import { useBilling } from './context.js';

  let {
    product,
    price,
    returnUrl,
    onclose,
  }: { product: Product; price: Price; returnUrl?: string; onclose: () => void } = $props();

  const billing = useBilling();
  const { t, name, money, date } = billing.text;
  // As it was when the dialog opened, since confirming changes it.
  const old =
    billing.me && (runningPlan(billing.me) ?? billing.me.subscriptions.find((s) => s.kind === 'plan' && s.renews));
  const oldName = billing.localName(old?.name ?? '');
  const paidUntil = old?.live && old.status !== 'past_due' && (old.endsAt ?? old.periodEnd);
  const cancelsThere = old?.renews && !old.can.cancel && !old.lastCharge;

  async function confirm() {
    const state = await billing.client.planSwitch(price.slug);
    await billing.refresh();
    if (state.switch?.ready) await billing.checkout(price, returnUrl);
    onclose();
  }
</script>

<Confirmation title={t('change.title', { name: product.name })} label={t('switch.confirm')} {confirm} {onclose}>
  {#if old && cancelsThere}
    <p>{t('switch.cancelThere', { name: oldName, provider: name(old.provider) })}</p>
    {#if httpUrl(old.links.cancel)}
      <Button variant="secondary" href={old.links.cancel} target="_blank">{name(old.provider)}</Button>
    {/if}
  {:else if old?.can.cancel}
    <p>{t('switch.cancels', { name: oldName })}</p>
  {/if}
  {#if paidUntil}
    <p>{t('switch.keeps', { old: oldName, name: product.name, date: date(paidUntil) })}</p>
    {#if billing.catalog?.mail}<p>{t('switch.mail')}</p>{/if}
  {/if}
  <p>
    {t('change.then', { amount: money(price.amount, price.currency), interval: price.interval })}
    {#if price.perSeat}{t('seats.each')}{/if}
  </p>
</Confirmation>
