<!-- @component Lists an account's entries, ten to a page. -->
<script lang="ts" generics="T extends { id: string }">
  import type { LucideIcon } from '@lucide/svelte';
  import type { Snippet } from 'svelte';
  import { useBilling } from '$lib/svelte/context';
  import EmptyState from '$web/components/EmptyState.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import Pager from '$web/components/Pager.svelte';
  import { Resource } from '$web/resource.svelte';

  interface Props {
    label: string;
    empty: { icon: LucideIcon; text: string };
    load: (page: number, perPage: number) => Promise<{ items: T[]; totalPages: number }>;
    row: Snippet<[T]>;
  }

  let { label, empty, load, row }: Props = $props();

  const billing = useBilling();
  let page = $state(1);
  // Depends on `me`, which is read again whenever a payment lands or the balance moves.
  const history = new Resource(async () => billing.me && load(page, 10));
</script>

<Loaded resource={history}>
  {#snippet children({ items, totalPages })}
    {#if items.length === 0}
      <EmptyState {...empty} />
    {:else}
      <ul class="divided" aria-label={label}>
        {#each items as item (item.id)}
          <li class="entry">{@render row(item)}</li>
        {/each}
      </ul>
      <Pager bind:page pages={totalPages} />
    {/if}
  {/snippet}
</Loaded>
