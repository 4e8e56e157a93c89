<!-- @component Says so when the account is on hold, or a payment has failed or was taken back, with the way to mend it. -->
<script lang="ts">
  import { findPrice, type Price, type Product, type Subscription } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import ConfirmDialog from '$web/components/ConfirmDialog.svelte';
  import { date, money, t } from '$web/i18n';
  import CardButton from './CardButton.svelte';
  import HoldNotice from './HoldNotice.svelte';

  const billing = useBilling();
  const overdue = $derived(billing.me?.subscriptions.filter(({ status }) => status === 'past_due') ?? []);
  let confirming = $state.raw<{ product: Product; price: Price }>();

  // The server replaces an overdue add-on only where it can end the old subscription itself.
  function replacement({ kind, can, price }: Subscription) {
    return kind === 'addon' && can.cancel && billing.catalog ? findPrice(billing.catalog, price) : undefined;
  }
</script>

{#if billing.me?.onHold}
  <HoldNotice />
{:else}
  {#each overdue as subscription (subscription.id)}
    {@const { live, accessUntil } = subscription}
    {@const offer = replacement(subscription)}
    <Notice tone="danger" title={t('notice.failed', { name: billing.localName(subscription.name) })}>
      {live && accessUntil ? t('notice.grace', { date: date(accessUntil) }) : t('notice.suspended')}
      {#snippet actions()}
        {#if offer}<Button onclick={() => (confirming = offer)}>{t('addons.payNow')}</Button>{/if}
        <CardButton {subscription} label={t('account.card')} />
      {/snippet}
    </Notice>
  {/each}

  {#if billing.me?.status === 'frozen'}
    <Notice tone="danger" title={t('notice.frozen')}>{t('notice.frozenText')}</Notice>
  {/if}
{/if}

<!-- Outside the list, because the overdue subscription leaves it before the new charge has an answer. -->
{#if confirming}
  {@const { product, price } = confirming}
  <ConfirmDialog
    title={t('addons.againTitle', { name: product.name })}
    text="{t('addons.againText', { amount: money(price.amount, price.currency) })} {t('addons.storedCard')}"
    confirmLabel={t('addons.payNow')}
    variant="primary"
    confirm={() => billing.buy(product, price)}
    onclose={() => (confirming = undefined)}
  />
{/if}
