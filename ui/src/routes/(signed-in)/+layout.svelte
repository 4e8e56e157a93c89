<script lang="ts">
  import { untrack } from 'svelte';
  import { goto } from '$app/navigation';
  import { page } from '$app/state';
  import { signInPath } from '$web/destinations';
  import { session } from '$web/session.svelte';

  let { children } = $props();

  const userId = $derived(session.user?.id);

  $effect(() => {
    if (!userId) untrack(() => void goto(signInPath(page.url), { replaceState: true }));
  });
</script>

{#if userId}
  {#key userId}{@render children()}{/key}
{/if}
