<script lang="ts">
  import { goto } from '$app/navigation';
  import { page } from '$app/state';
  import ClaimPurchase from '$web/auth/ClaimPurchase.svelte';
  import SignInForm from '$web/auth/SignInForm.svelte';
  import { destinationOf } from '$web/destinations';
  import { session } from '$web/session.svelte';

  const sessionId = $derived(page.url.searchParams.get('session_id'));
  const next = $derived(destinationOf(page.url));
  const signedIn = $derived(session.user !== null);

  const goOn = () => goto(next, { replaceState: true });

  $effect(() => {
    if (signedIn && !sessionId) void goOn();
  });
</script>

{#if !signedIn}
  <SignInForm purchaseWaiting={Boolean(sessionId)} />
{:else if sessionId}
  <ClaimPurchase {sessionId} onclaimed={goOn} />
{/if}
