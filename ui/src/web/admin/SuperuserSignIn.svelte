<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { t } from '$web/i18n';
  import { explainRefusedSignIn } from '$web/refused-sign-in';
  import { superuser } from './superuser';

  const action = new Action();
  let email = $state('');
  let password = $state('');
  /** Set when the account asks for a mailed code as its second factor. */
  let challenge = $state.raw<{ mfaId: string; otpId: string }>();
  let code = $state('');

  async function submit() {
    const accounts = superuser.collection('_superusers');
    if (challenge) return accounts.authWithOTP(challenge.otpId, code, { mfaId: challenge.mfaId });
    try {
      await accounts.authWithPassword(email, password);
    } catch (thrown) {
      const mfaId = (thrown as { response?: { mfaId?: string } }).response?.mfaId;
      if (!mfaId) throw explainRefusedSignIn(thrown);
      challenge = { mfaId, otpId: (await accounts.requestOTP(email)).otpId };
    }
  }
</script>

<section class="card narrow stack loose">
  <div class="stack tight">
    <PageTitle title={t('admin.title')} />
    <p class="muted">{t('admin.signIn')}</p>
  </div>
  <Form {action} {submit}>
    {#if challenge}
      <Field label={t('admin.code')} autocomplete="one-time-code" dir="ltr" required bind:value={code} />
    {:else}
      <Field label={t('auth.email')} type="email" autocomplete="username" dir="ltr" required bind:value={email} />
      <Field
        label={t('auth.password')}
        type="password"
        autocomplete="current-password"
        required
        bind:value={password}
      />
    {/if}
    <Button type="submit" busy={action.busy}>{t('auth.signIn')}</Button>
  </Form>
</section>
