<script lang="ts">
  import { page } from '$app/state';
  import GuestOffers from '$web/pricing/GuestOffers.svelte';
  import Offers from '$web/pricing/Offers.svelte';
  import { session } from '$web/session.svelte';

  const uid = $derived(page.url.searchParams.get('uid') || undefined);
  // An address has no spaces, so one is a plus sign that the link did not encode.
  const email = $derived(page.url.searchParams.get('email')?.trim().replaceAll(' ', '+') || undefined);
  const forGuest = $derived(uid ? uid !== session.user?.id : email && !session.user);
</script>

{#if forGuest}<GuestOffers {uid} {email} />{:else}<Offers />{/if}
