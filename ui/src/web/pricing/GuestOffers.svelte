<!-- @component The offers for someone whom a link names, whoever is signed in to this browser. -->
<script lang="ts">
  import PocketBase, { BaseAuthStore } from 'pocketbase';
  import { provideBilling } from '$lib/svelte/context';
  import { billingOptions } from '$web/billing-options';
  import Offers from './Offers.svelte';

  let { uid, email }: { uid?: string; email?: string } = $props();

  provideBilling(new PocketBase('/', new BaseAuthStore()), { ...billingOptions, guest: () => ({ uid, email }) });
</script>

<Offers buyingFor={email} />
