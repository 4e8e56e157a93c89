<script lang="ts">
  import MailCheck from '@lucide/svelte/icons/mail-check';
  import { page } from '$app/state';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Field from '$web/components/Field.svelte';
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
    await users.confirmEmailChange(page.url.searchParams.get('token') ?? '', password);
    // A new address ends every session of the account.
    session.signOut();
    changed = true;
  }
</script>

{#if changed}
  <Outcome icon={MailCheck} title={t('verify.done')}><Button href={to('/login')}>{t('auth.signIn')}</Button></Outcome>
{:else}
  <section class="card narrow stack loose">
    <PageTitle title={t('profile.confirmAddress')} />
    <Form {action} {submit}>
      <Field
        label={t('auth.password')}
        name="password"
        type="password"
        autocomplete="current-password"
        required
        error={action.error}
        bind:value={password}
      />
      <Button type="submit" busy={action.busy}>{t('profile.changeAddress')}</Button>
    </Form>
    <a class="small" href={to('/login?mode=forgot')}>{t('auth.forgot')}</a>
  </section>
{/if}
