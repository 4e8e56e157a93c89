<!-- @component Things that need an operator's attention, or word that there are none. -->
<script lang="ts" generics="T">
  import Check from '@lucide/svelte/icons/check';
  import type { Snippet } from 'svelte';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import EmptyState from '$web/components/EmptyState.svelte';

  let { title, items, item, error }: { title: string; items: T[]; item: Snippet<[T]>; error?: unknown } = $props();
</script>

<section class="card stack">
  <h2>{title}</h2>
  <ErrorText {error} />
  {#if items.length === 0}
    <EmptyState icon={Check} text="Nothing needs your attention." />
  {:else}
    <ul class="divided" aria-label={title}>
      {#each items as entry, index (index)}<li class="row spread">{@render item(entry)}</li>{/each}
    </ul>
  {/if}
</section>
