<script lang="ts">
  import KeyRound from '@lucide/svelte/icons/key-round';
  import { page } from '$app/state';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import NewPasswordField from '$web/auth/NewPasswordField.svelte';
  import Form from '$web/components/Form.svelte';
  import Outcome from '$web/components/Outcome.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { t } from '$web/i18n';
  import { users } from '$web/pocketbase';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';

  const action = new Action();
  let password = $state('');
  let changed = $state(false);

  async function submit() {
    await users.confirmPasswordReset(page.url.searchParams.get('token') ?? '', password, password);
    // A new password ends every session of the account.
    session.signOut();
    changed = true;
  }
</script>

{#if changed}
  <Outcome icon={KeyRound} title={t('auth.resetDone')}><Button href={to('/login')}>{t('auth.signIn')}</Button></Outcome>
{:else}
  <section class="card narrow stack loose">
    <PageTitle title={t('auth.resetTitle')} />
    <Form {action} {submit}>
      <NewPasswordField error={action.error} bind:value={password} />
      <Button type="submit" busy={action.busy}>{t('common.save')}</Button>
    </Form>
    {#if action.error?.subject === 'token'}<a href={to('/login?mode=forgot')}>{t('auth.sendReset')}</a>{/if}
  </section>
{/if}
