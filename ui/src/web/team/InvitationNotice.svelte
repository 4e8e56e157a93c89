<!-- @component Leads back to an invitation whose link was left behind, as it is when an address is confirmed. -->
<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import { t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';

  const billing = useBilling();
  const verified = $derived(session.user?.verified);
  const team = new Resource(async () => (verified ? billing.client.team.get() : undefined));
  const invitation = $derived(team.value?.invitedTo?.[0]);
</script>

{#if invitation}
  <Notice title={t('team.invited', { company: invitation.company })}>
    {#snippet actions()}<Button href={to('/account/team')}>{t('team.seeInvitation')}</Button>{/snippet}
  </Notice>
{/if}
