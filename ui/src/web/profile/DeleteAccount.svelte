<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ConfirmDialog from '$web/components/ConfirmDialog.svelte';
  import { list, t } from '$web/i18n';
  import { users } from '$web/pocketbase';
  import { Resource } from '$web/resource.svelte';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';

  const billing = useBilling();
  let confirming = $state(false);
  const team = new Resource(async () => (confirming ? billing.client.team.get() : undefined));
  const held = $derived(billing.me?.subscriptions.filter(({ live, renews }) => live || renews) ?? []);
  const members = $derived(team.value?.role === 'owner' ? team.value.members.filter(({ owner }) => !owner) : []);
  const tokens = $derived(billing.me?.member ? 0 : (billing.me?.tokens ?? 0));

  async function confirm() {
    await users.delete(session.user!.id);
    // The router is on its way to the sign-in form by now.
    location.assign(to('/'));
  }
</script>

<section class="card row spread">
  <div class="stack tight">
    <h2>{t('profile.delete')}</h2>
    <p class="muted">{t('profile.deleteText')}</p>
  </div>
  <Button variant="danger" onclick={() => (confirming = true)}>{t('profile.delete')}</Button>
</section>

{#if confirming}
  <ConfirmDialog
    title={t('profile.delete')}
    text={[
      t('profile.deleteText'),
      held.length > 0 && t('profile.deleteHeld', { names: list(held.map(({ name }) => billing.localName(name))) }),
      tokens > 0 && t('profile.deleteTokens', { tokens: t('tokens.count', { count: tokens }) }),
      members.length > 0 && t('account.cancelMembers', { names: list(members.map(({ email }) => email)) }),
    ]}
    confirmLabel={t('profile.deleteForGood')}
    {confirm}
    onclose={() => (confirming = false)}
  />
{/if}
