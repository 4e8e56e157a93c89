<script lang="ts">
  import CircleAlert from '@lucide/svelte/icons/circle-alert';
  import { page } from '$app/state';
  import Button from '$lib/svelte/Button.svelte';
  import NotFound from '$web/components/NotFound.svelte';
  import Outcome from '$web/components/Outcome.svelte';
  import { t } from '$web/i18n';
</script>

{#if page.status === 404}
  <NotFound />
{:else}
  <Outcome icon={CircleAlert} tone="danger" title={t('common.problem')} text={t('error.server')}>
    <Button onclick={() => location.reload()}>{t('common.retry')}</Button>
  </Outcome>
{/if}
