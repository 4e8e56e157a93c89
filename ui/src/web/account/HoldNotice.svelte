<script lang="ts">
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import SupportLink from '$web/components/SupportLink.svelte';
  import { t } from '$web/i18n';

  const billing = useBilling();
</script>

{#if billing.me?.onHold}
  <Notice tone="danger" title={t('notice.hold')}>{t('notice.holdText')} <SupportLink /></Notice>
{/if}
