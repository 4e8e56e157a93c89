<script lang="ts">
  import Undo from '@lucide/svelte/icons/undo-2';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import Outcome from '$web/components/Outcome.svelte';
  import { t } from '$web/i18n';
  import { to } from '$web/site';
  import { HOME, HOME_LABEL } from '$web/destinations';

  const billing = useBilling();
  const freeLinks = $derived(billing.catalog?.products.find(({ slug }) => slug === 'free')?.quotas.links ?? 0);
</script>

<Outcome icon={Undo} title={t('cancelled.title')} text={t('cancelled.text')}>
  {#if freeLinks > 0}<Notice title={t('cancelled.free')}>{t('cancelled.freeText', { count: freeLinks })}</Notice>{/if}
  <Button href={HOME}>{t(HOME_LABEL)}</Button>
  <Button variant="secondary" href={to('/pricing')}>{t('common.seePlans')}</Button>
</Outcome>
