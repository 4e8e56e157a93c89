<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import NewPasswordField from '$web/auth/NewPasswordField.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';
  import { users } from '$web/pocketbase';
  import { session } from '$web/session.svelte';
  import { site } from '$web/site';

  const action = new Action();
  const { id, email } = session.user!;
  let oldPassword = $state('');
  let password = $state('');
  let done = $state<'changed' | 'mailed'>();

  async function submit() {
    done = undefined;
    await users.update(id, { oldPassword, password, passwordConfirm: password });
    await session.followPassword(email, password);
    [oldPassword, password, done] = ['', '', 'changed'];
  }

  async function mailLink() {
    if (await action.run(() => users.requestPasswordReset(email))) done = 'mailed';
  }
</script>

<section class="card stack">
  <h2>{t('auth.password')}</h2>
  <Form {action} {submit}>
    <Field
      label={t('profile.oldPassword')}
      name="oldPassword"
      type="password"
      autocomplete="current-password"
      required
      error={action.error}
      bind:value={oldPassword}
    />
    <NewPasswordField error={action.error} bind:value={password} />
    {#if done}<Notice title={done === 'changed' ? t('auth.resetDone') : t('verify.sent', { email })} />{/if}
    <div><Button type="submit" busy={action.busy}>{t('profile.changePassword')}</Button></div>
  </Form>
  {#if site.mail && email}
    <p class="small"><button class="text-button" onclick={mailLink}>{t('profile.noPassword')}</button></p>
  {/if}
</section>
