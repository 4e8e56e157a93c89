<script lang="ts">
  import { page } from '$app/state';
  import type { Team } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import BillingLoaded from '$web/components/BillingLoaded.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import Invitation from '$web/team/Invitation.svelte';
  import InvitationByLink from '$web/team/InvitationByLink.svelte';
  import Invitations from '$web/team/Invitations.svelte';
  import Members from '$web/team/Members.svelte';
  import NameForm from '$web/team/NameForm.svelte';
  import { to } from '$web/site';

  const billing = useBilling();
  const token = $derived(page.url.searchParams.get('invitation'));
  // Depends on `me`, since seats come with the plan and a member can be removed at any time.
  const company = new Resource(async () => billing.me && billing.client.team.get());

  function onchanged(team: Team) {
    company.value = team;
    void billing.refresh();
  }
</script>

{#if token}
  <InvitationByLink {token} {onchanged} />
{:else}
  <BillingLoaded>
    <Loaded resource={company}>
      {#snippet children(team)}
        {#each team.invitedTo ?? [] as invitation (invitation.id)}
          <Invitation {invitation} token={invitation.id} {onchanged} />
        {/each}
        {#if team.role !== 'member' && team.seats <= 1 && !billing.me?.subscriptions.some(({ live, seats }) => live && seats) && billing.sells && !billing.me?.onHold}
          <Notice title={t('team.oneSeat')}>
            {t('team.oneSeatText')}
            {#snippet actions()}<Button href={to('/pricing')}>{t('common.seePlans')}</Button>{/snippet}
          </Notice>
        {/if}

        <section class="card stack">
          <div class="stack tight">
            <h2 class="breakable"><bdi>{team.name || t('team.start')}</bdi></h2>
            <p class="muted">{t('team.lead')}</p>
          </div>
          {#if team.role !== 'member'}<NameForm name={team.name} {onchanged} />{/if}
        </section>

        {#if team.role !== 'none'}
          <div class="columns">
            <Members {team} {onchanged} />
            {#if team.role === 'owner'}<Invitations {team} {onchanged} />{/if}
          </div>
        {/if}
      {/snippet}
    </Loaded>
  </BillingLoaded>
{/if}
