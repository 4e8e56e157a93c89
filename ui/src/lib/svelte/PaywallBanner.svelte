<!-- @component Nothing below 80% of a quota, then a warning, and at the limit an upgrade button. -->
<script lang="ts">
  import type { Quota } from '../types.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import Notice from './Notice.svelte';
  import { isMonthly, quotaLevel } from './quota-level.js';
  import UpgradeButton from './UpgradeButton.svelte';

  interface Props {
    meter?: string;
    /** The price slug that the button buys. */
    price?: string;
    /** Makes the button a link, say to a pricing page, in place of a purchase. */
    href?: string;
  }

  let { meter = 'links', price, href }: Props = $props();

  const billing = useBilling();
  const { t, meterName, amount, date } = billing.text;
  const quota = $derived(billing.me?.quotas[meter]);
  const level = $derived(quota ? quotaLevel(quota) : 'fine');

  function titleOf(quota: Quota): string {
    if (quota.limit === 0) return t('paywall.none', { name: meterName(meter, quota.label) });
    if (level === 'spent') return t(isMonthly(quota) ? 'paywall.spent' : 'paywall.spentLimit');
    return t(isMonthly(quota) ? 'paywall.low' : 'paywall.lowLimit');
  }

  function detailOf(quota: Quota): string {
    const { used, limit, resetsAt, label, kind } = quota;
    const name = meterName(meter, label);
    if (isMonthly(quota)) return t('paywall.detail', { name, used, limit, date: date(resetsAt) });
    const usage = t('paywall.usage', { name, used: amount(used, kind), limit: amount(limit, kind) });
    return resetsAt ? `${usage} ${t('meter.resets', { date: date(resetsAt) })}.` : usage;
  }
</script>

{#snippet upgrade()}
  {#if href}
    <Button {href}>{t('buy.upgrade')}</Button>
  {:else}
    <UpgradeButton {price} />
  {/if}
{/snippet}

{#if billing.me && quota && level !== 'fine'}
  {@const { member, onHold, tokens } = billing.me}
  {@const { limit, tokenPrice } = quota}
  {@const spent = level === 'spent'}
  {@const tokensPay = tokenPrice !== undefined && tokens >= tokenPrice}
  <Notice
    tone={spent && !tokensPay ? 'danger' : 'warning'}
    title={titleOf(quota)}
    actions={spent && billing.sells && !member && !onHold ? upgrade : undefined}
  >
    {#if limit > 0}{detailOf(quota)}{/if}
    {#if spent && tokenPrice}{t('paywall.tokens', { price: tokenPrice, balance: tokens })}{/if}
    {#if spent && member && !onHold}{t('paywall.member')}{/if}
  </Notice>
{/if}
