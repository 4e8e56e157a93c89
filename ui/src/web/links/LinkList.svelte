<script lang="ts">
  import LinkIcon from '@lucide/svelte/icons/link';
  import Search from '@lucide/svelte/icons/search';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import EmptyState from '$web/components/EmptyState.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import Pager from '$web/components/Pager.svelte';
  import { t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import LinkRow from './LinkRow.svelte';
  import { fetchCsv, listLinks } from './links';
  import { saveFile } from './save-file';

  let { user }: { user: string } = $props();

  const TYPING_PAUSE_MS = 200;

  const billing = useBilling();
  const exporting = new Action();
  let typed = $state('');
  let search = $state('');
  let page = $state(1);

  const links = new Resource(async () => {
    const list = await listLinks(user, search, page);
    // Deleting the last link of a page leaves the page behind.
    if (list.items.length === 0 && list.page > 1) page = Math.max(1, list.totalPages);
    return list;
  });

  $effect(() => {
    const next = typed.trim();
    if (next === search) return;
    const timer = setTimeout(() => ([search, page] = [next, 1]), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  });

  export function showNewest() {
    if (search === '' && page === 1) void links.reload();
    [typed, search, page] = ['', '', 1];
  }

  const exportCsv = () => exporting.run(async () => saveFile(await fetchCsv(), 'links.csv'));
</script>

<!-- Clicks come in while the visitor is in another tab. -->
<svelte:document onvisibilitychange={() => document.hidden || links.reload()} />

<section class="card stack">
  <div class="row spread">
    <h2>{links.value ? t('links.count', { count: links.value.totalItems }) : t('nav.links')}</h2>
    <div class="row tools">
      <input
        class="input"
        type="search"
        aria-label={t('links.search')}
        placeholder={t('links.search')}
        bind:value={typed}
      />
      {#if billing.hasFeature('csv_export')}
        <Button variant="secondary" busy={exporting.busy} onclick={exportCsv}>{t('links.export')}</Button>
      {/if}
    </div>
  </div>
  <ErrorText error={exporting.error} />

  <Loaded resource={links}>
    {#snippet children({ items, totalPages })}
      {#if items.length > 0}
        <ul class="divided" aria-label={t('nav.links')}>
          {#each items as link (link.id)}<LinkRow {link} onchanged={links.reload} />{/each}
        </ul>
        <Pager bind:page pages={totalPages} />
      {:else if search}
        <EmptyState icon={Search} text={t('links.noMatch')} />
      {:else}
        <EmptyState icon={LinkIcon} text={t('links.empty')} />
      {/if}
    {/snippet}
  </Loaded>
</section>

<style>
  .tools {
    flex: 1 1 16rem;
    max-width: 26rem;
  }
  input {
    flex: 1 1 8rem;
    width: auto;
  }
</style>
