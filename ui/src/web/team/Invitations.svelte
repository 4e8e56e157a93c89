<script lang="ts">
  import { toBillingError, type Team } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import PlanChangeDialog from '$lib/svelte/PlanChangeDialog.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { date, t } from '$web/i18n';

  let { team, onchanged }: { team: Team; onchanged: (team: Team) => void } = $props();

  const billing = useBilling();
  const action = new Action();
  let email = $state('');

  let offer = $state.raw<Team['nextSeat']>();
  const offered = $derived(billing.me?.subscriptions.find(({ id }) => id === offer?.subscription));

  async function invite() {
    onchanged(await billing.client.team.invite(email));
    email = '';
  }

  async function submit() {
    try {
      await invite();
    } catch (thrown) {
      const { code, params } = toBillingError(thrown);
      if (code !== 'no_seats' || !params.seats) throw thrown;
      offer = params as Team['nextSeat'];
    }
  }

  const withdraw = (id: string) => action.run(() => billing.client.team.withdrawInvitation(id).then(onchanged));
</script>

<section class="card stack">
  <h2>{t('team.invitations')}</h2>
  {#if team.nextSeat}<p class="muted">{t('team.full')}</p>{/if}
  <Form {action} {submit}>
    <div class="inline-form">
      <Field
        label={t('auth.email')}
        name="email"
        type="email"
        dir="ltr"
        required
        error={action.error}
        bind:value={email}
      />
      <Button type="submit" busy={action.busy}>{t('team.invite')}</Button>
    </div>
  </Form>
  {#if team.invitations.length > 0}
    <ul class="divided" aria-label={t('team.invitations')}>
      {#each team.invitations as invitation (invitation.id)}
        <li class="row spread">
          <div class="breakable">
            <p><bdi>{invitation.email}</bdi></p>
            <p class="small muted">{t('links.until', { date: date(invitation.expiresAt) })}</p>
          </div>
          <Button variant="secondary" onclick={() => withdraw(invitation.id)}>{t('team.withdraw')}</Button>
        </li>
      {/each}
    </ul>
  {/if}
</section>

{#if offered}
  <PlanChangeDialog
    subscription={offered}
    seats={offer?.seats}
    onchanged={() => action.run(invite)}
    onclose={() => (offer = undefined)}
  />
{/if}
