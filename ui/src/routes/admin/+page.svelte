<script lang="ts">
  import { onMount } from 'svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Admin from '$web/admin/Admin.svelte';
  import { superuser } from '$web/admin/superuser';
  import SuperuserSignIn from '$web/admin/SuperuserSignIn.svelte';
  import { site } from '$web/site';

  let signedIn = $state(superuser.authStore.isValid);

  onMount(() => superuser.authStore.onChange(() => (signedIn = superuser.authStore.isValid)));
</script>

<svelte:head>
  {#if signedIn}<title>Billing · {site.name}</title>{/if}
</svelte:head>

{#if signedIn}
  <Admin pb={superuser} apiPrefix={site.api}>
    {#snippet corner()}
      <Button variant="secondary" onclick={() => superuser.authStore.clear()}>Sign out as superuser</Button>
    {/snippet}
  </Admin>
{:else}
  <SuperuserSignIn />
{/if}
