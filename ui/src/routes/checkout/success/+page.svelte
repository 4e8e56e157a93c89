<script lang="ts">
  import { page } from '$app/state';
  import CheckoutResult from '$web/checkout/CheckoutResult.svelte';
  import UnnamedPurchase from '$web/checkout/UnnamedPurchase.svelte';

  const sessionId = $derived(page.url.searchParams.get('session_id'));
  const id = $derived(page.url.searchParams.get('checkout') || sessionId);
</script>

{#if id}
  {#key id}<CheckoutResult {id} {sessionId} />{/key}
{:else}
  <UnnamedPurchase />
{/if}
