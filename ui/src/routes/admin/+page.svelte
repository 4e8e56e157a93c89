<script lang="ts">
  import { onMount } from 'svelte';
  import Overview from '$web/admin/Overview.svelte';
  import { superuser } from '$web/admin/superuser';
  import SuperuserSignIn from '$web/admin/SuperuserSignIn.svelte';

  let signedIn = $state(superuser.authStore.isValid);

  onMount(() => superuser.authStore.onChange(() => (signedIn = superuser.authStore.isValid)));
</script>

{#if signedIn}<Overview />{:else}<SuperuserSignIn />{/if}
