<!-- @component Nothing below 80% of a quota, then a warning, and at the limit an upgrade button. -->
<script lang="ts">
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import Notice from './Notice.svelte';
  import { quotaLevel } from './quota-level.js';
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
  const { t, name, date } = billing.text;
  const quota = $derived(billing.me?.quotas[meter]);
  const level = $derived(quota ? quotaLevel(quota) : 'fine');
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
  {@const { used, limit, resetsAt, tokenPrice } = quota}
  {@const spent = level === 'spent'}
  {@const tokensPay = tokenPrice !== undefined && tokens >= tokenPrice}
  <Notice
    tone={spent && !tokensPay ? 'danger' : 'warning'}
    title={spent ? t('paywall.spent') : t('paywall.low')}
    actions={spent && !member && !onHold ? upgrade : undefined}
  >
    {t('paywall.detail', { name: name(meter), used, limit, date: date(resetsAt) })}
    {#if spent && tokenPrice}{t('paywall.tokens', { price: tokenPrice, balance: tokens })}{/if}
    {#if spent && member && !onHold}{t('paywall.member')}{/if}
  </Notice>
{/if}
