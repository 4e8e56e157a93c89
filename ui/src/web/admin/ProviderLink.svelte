<script lang="ts">
  import { httpUrl } from '$lib';
  import type { AtProvider } from '$lib/admin-types';
  import { useBilling } from '$lib/svelte/context';

  let { at }: { at: AtProvider } = $props();

  const { name } = useBilling().text;
  const href = $derived(httpUrl(at.url));
</script>

<p class="small muted breakable">
  {#if href}<a {href} target="_blank" rel="noreferrer">Open at {name(at.provider)}</a>{:else}{name(at.provider)}{/if}
  · {at.providerId}
</p>
