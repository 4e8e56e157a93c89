<script lang="ts">
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import { t } from '$web/i18n';

  const billing = useBilling();
</script>

{#if billing.me?.member}
  <Notice title={t('notice.member')}>{t('error.owner_only')}</Notice>
{/if}
