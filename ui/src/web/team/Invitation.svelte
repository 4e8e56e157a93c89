<script lang="ts">
  import { goto } from '$app/navigation';
  import type { Invitation, Team } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import VerifyNotice from '$web/account/VerifyNotice.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';
  import { to } from '$web/site';

  let { invitation, token, onchanged }: { invitation: Invitation; token: string; onchanged: (team: Team) => void } =
    $props();

  const billing = useBilling();
  const action = new Action();

  async function submit() {
    onchanged(await billing.client.team.accept(token));
    await goto(to('/account/team'), { replaceState: true });
  }
</script>

<section class="card">
  <Form {action} {submit}>
    <h2 class="breakable">{t('team.invited', { company: invitation.company })}</h2>
    <p class="muted breakable">{t('team.invitedText', { inviter: invitation.inviter })}</p>
    <VerifyNotice />
    <div><Button type="submit" busy={action.busy}>{t('team.accept')}</Button></div>
  </Form>
</section>
