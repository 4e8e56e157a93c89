<!-- @component The plan that the user means to buy when their old one has run out. -->
<script lang="ts">
  import { findPrice } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import { date, t } from '$web/i18n';
  import { to } from '$web/site';

  const billing = useBilling();
  const action = new Action();
  const wish = $derived(billing.me?.switch);
  const offer = $derived(wish && billing.catalog && findPrice(billing.catalog, wish.price));

  const drop = () => action.run(() => billing.client.dropSwitch().then(() => billing.refresh()));
</script>

{#if wish && offer}
  <Notice title={t('wish.title', { name: offer.product.name })}>
    {wish.ready ? t('wish.ready') : wish.at ? t('wish.from', { date: date(wish.at) }) : t('wish.waits')}
    <ErrorText error={action.error} />
    {#snippet actions()}
      {#if wish.ready}<Button href={to(`/checkout?price=${encodeURIComponent(wish.price)}`)}>
          {t('wish.order')}
        </Button>{/if}
      <Button variant="secondary" busy={action.busy} onclick={drop}>{t('wish.drop')}</Button>
    {/snippet}
  </Notice>
{/if}
