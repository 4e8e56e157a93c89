<!-- @component Sign-in, sign-up and forgotten password, chosen by `?mode=` so that Back and reload work. -->
<script lang="ts">
  import { afterNavigate } from '$app/navigation';
  import { page } from '$app/state';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { t } from '$web/i18n';
  import { users } from '$web/pocketbase';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';

  let { purchaseWaiting }: { purchaseWaiting: boolean } = $props();

  const TEXTS = {
    signin: { title: 'auth.signIn', button: 'auth.signIn' },
    signup: { title: 'auth.signUpTitle', button: 'auth.signUp' },
    forgot: { title: 'auth.forgotTitle', button: 'auth.sendReset' },
  } as const;

  const action = new Action();
  let email = $state('');
  let password = $state('');
  let resetSentTo = $state('');

  const mode = $derived.by(() => {
    const asked = page.url.searchParams.get('mode');
    if (asked === 'signin' || asked === 'signup' || asked === 'forgot') return asked;
    return purchaseWaiting ? 'signup' : 'signin';
  });

  afterNavigate(() => (action.error = undefined));

  function linkTo(other: keyof typeof TEXTS): string {
    return to(`/login?${new URLSearchParams({ ...Object.fromEntries(page.url.searchParams), mode: other })}`);
  }

  async function submit() {
    if (mode === 'signin') return session.signIn(email, password);
    if (mode === 'signup') return session.signUp(email, password);
    await users.requestPasswordReset(email);
    resetSentTo = email;
  }
</script>

<section class="card narrow stack loose">
  <PageTitle title={t(TEXTS[mode].title)} />
  {#if purchaseWaiting}<Notice title={t('claim.waiting')}>{t('claim.waitingText')}</Notice>{/if}

  <Form {action} {submit}>
    <Field
      label={t('auth.email')}
      name="email"
      type="email"
      autocomplete="username"
      dir="ltr"
      required
      error={action.error}
      bind:value={email}
    />
    {#if mode !== 'forgot'}
      <Field
        label={t('auth.password')}
        name="password"
        type="password"
        autocomplete={mode === 'signup' ? 'new-password' : 'current-password'}
        hint={mode === 'signup' ? t('auth.passwordHint') : undefined}
        minlength={mode === 'signup' ? 8 : undefined}
        required
        error={action.error}
        bind:value={password}
      />
    {:else if resetSentTo}
      <Notice title={t('auth.checkMail')}>{t('auth.resetSent', { email: resetSentTo })}</Notice>
    {/if}
    <Button type="submit" busy={action.busy}>{t(TEXTS[mode].button)}</Button>
  </Form>

  <div class="row spread small">
    {#if mode === 'signin'}
      <a href={linkTo('signup')}>{t('auth.toSignUp')}</a>
      <a href={linkTo('forgot')}>{t('auth.forgot')}</a>
    {:else}
      <a href={linkTo('signin')}>{t('auth.toSignIn')}</a>
    {/if}
  </div>
</section>
