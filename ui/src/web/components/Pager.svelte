<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import { t } from '$web/i18n';

  let { page = $bindable(), pages }: { page: number; pages: number } = $props();
</script>

{#if pages > 1}
  <div class="row spread small">
    <Button variant="secondary" disabled={page <= 1} onclick={() => page--}>{t('pager.newer')}</Button>
    <span class="muted" aria-live="polite">{t('pager.position', { page, pages })}</span>
    <Button variant="secondary" disabled={page >= pages} onclick={() => page++}>{t('pager.older')}</Button>
  </div>
{/if}
