<script lang="ts">
  import type { Team, TeamMember } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import SeatsButton from '$lib/svelte/SeatsButton.svelte';
  import ConfirmDialog from '$web/components/ConfirmDialog.svelte';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';

  let { team, onchanged }: { team: Team; onchanged: (team: Team) => void } = $props();

  const billing = useBilling();
  let leaving = $state.raw<TeamMember>();

  const isOwner = $derived(team.role === 'owner');
  const removeLabel = $derived(isOwner ? t('team.remove') : t('team.leave'));
</script>

<section class="card stack">
  <div class="row spread">
    <h2>{t('team.members')}</h2>
    <span class="small muted">
      {t('team.seats', { used: team.members.length + team.invitations.length, seats: team.seats })}
    </span>
  </div>
  <ul class="divided" aria-label={t('team.members')}>
    {#each team.members as member (member.id)}
      <li class="row spread">
        <div class="breakable">
          {#if member.name}<p><bdi>{member.name}</bdi></p>{/if}
          <bdi>{member.email}</bdi>
          {#if member.owner}<span class="badge good">{t('team.owner')}</span>{/if}
          {#if !member.seated}<span class="badge warning">{t('team.noSeat')}</span>{/if}
        </div>
        {#if !member.owner && (isOwner || member.id === session.user?.id)}
          <Button variant="danger" onclick={() => (leaving = member)}>{removeLabel}</Button>
        {/if}
      </li>
    {/each}
  </ul>
  {#if isOwner && billing.me?.subscriptions.some(({ seats, can }) => seats && can.change)}<div>
      <SeatsButton />
    </div>{/if}
</section>

{#if leaving}
  {@const { id, email } = leaving}
  <ConfirmDialog
    title={removeLabel}
    text={t('team.removeText', { email })}
    confirmLabel={removeLabel}
    confirm={() => billing.client.team.removeMember(id).then(onchanged)}
    onclose={() => (leaving = undefined)}
  />
{/if}
