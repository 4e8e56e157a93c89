<script lang="ts">
  import type { Team } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Loaded from '$web/components/Loaded.svelte';
  import { Resource } from '$web/resource.svelte';
  import Invitation from './Invitation.svelte';

  let { token, onchanged }: { token: string; onchanged: (team: Team) => void } = $props();

  const billing = useBilling();
  const described = new Resource(() => billing.client.team.describeInvitation(token));
</script>

<Loaded resource={described}>
  {#snippet children(invitation)}<Invitation {invitation} {token} {onchanged} />{/snippet}
</Loaded>
