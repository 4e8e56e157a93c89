<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { BillingState } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Loaded from './Loaded.svelte';

  let { children }: { children: Snippet<[BillingState]> } = $props();

  const billing = useBilling();
</script>

<Loaded resource={{ value: billing.me, error: billing.error, reload: () => billing.refresh() }} {children} />
