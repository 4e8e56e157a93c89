<!-- @component Asks who the visitor is, and for a password or else whether to mail a code. -->
<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import { site } from '$web/site';
  import type { SignIn } from './sign-in.svelte';

  let { flow, signUp, email = $bindable() }: { flow: SignIn; signUp: boolean; email: string } = $props();

  const action = new Action();
  let password = $state('');
  let prefersCode = $state(false);
  let resent = $state(false);

  const byPassword = $derived(flow.offersPassword && (signUp || !prefersCode || !flow.offersCode));
  const byUsername = $derived(byPassword && !signUp && flow.takesUsername);

  function submit() {
    if (signUp) return flow.signUp(email, password);
    return byPassword ? flow.withPassword(email, password) : flow.sendCode(email);
  }

  async function resend() {
    resent = await action.run(() => session.requestVerification(email));
  }
</script>

<Form {action} {submit}>
  <Field
    label={t(byUsername ? 'auth.identity' : 'auth.email')}
    name="email"
    type={byUsername ? 'text' : 'email'}
    autocomplete="username"
    autocapitalize="off"
    dir="ltr"
    required
    error={action.error}
    bind:value={email}
  />
  {#if byPassword}
    <Field
      label={t('auth.password')}
      name="password"
      type="password"
      autocomplete={signUp ? 'new-password' : 'current-password'}
      hint={signUp ? t('auth.passwordHint') : undefined}
      minlength={signUp ? 8 : undefined}
      required
      error={action.error}
      bind:value={password}
    />
  {/if}
  <Button type="submit" busy={action.busy}>
    {t(signUp ? 'auth.signUp' : byPassword ? 'auth.signIn' : 'auth.sendCode')}
  </Button>
</Form>
{#if resent}
  <p class="small muted breakable" role="status">{t('verify.sent', { email })}</p>
{:else if action.error?.code === 'sign_in_refused' && site.mail}
  <p class="small"><button class="text-button" onclick={resend}>{t('auth.sendConfirmation')}</button></p>
{/if}
{#if !signUp && flow.offersPassword && flow.offersCode}
  <Button variant="secondary" onclick={() => (prefersCode = !prefersCode)}>
    {t(prefersCode ? 'auth.usePassword' : 'auth.useCode')}
  </Button>
{/if}
