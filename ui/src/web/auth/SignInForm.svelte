<!-- @component Sign-in, sign-up and forgotten password, chosen by `?mode=` so that Back and reload work. -->
<script lang="ts">
  import { afterNavigate } from '$app/navigation';
  import { page } from '$app/state';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import LegalNote from '$web/components/LegalNote.svelte';
  import NoMailNotice from '$web/components/NoMailNotice.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { destinationOf } from '$web/destinations';
  import { t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import { session } from '$web/session.svelte';
  import { to } from '$web/site';
  import CodeForm from './CodeForm.svelte';
  import CredentialsForm from './CredentialsForm.svelte';
  import ForgotForm from './ForgotForm.svelte';
  import ProviderButtons from './ProviderButtons.svelte';
  import { SignIn } from './sign-in.svelte';

  let { purchaseWaiting }: { purchaseWaiting: boolean } = $props();

  const TITLES = { signin: 'auth.signIn', signup: 'auth.signUpTitle', forgot: 'auth.forgotTitle' } as const;

  const billing = useBilling();
  const flow = new SignIn();
  let email = $state('');

  const token = $derived(new URL(destinationOf(page.url), page.url).searchParams.get('invitation'));
  const invitation = new Resource(async () => {
    const described = token ? await billing.client.team.describeInvitation(token) : undefined;
    if (described) email ||= described.email;
    return described;
  });

  const mode = $derived.by(() => {
    const asked = page.url.searchParams.get('mode');
    if (asked === 'signin' || asked === 'signup' || asked === 'forgot') return asked;
    return purchaseWaiting || invitation.value?.hasAccount === false ? 'signup' : 'signin';
  });

  afterNavigate(() => flow.restart());

  function linkTo(other: keyof typeof TITLES): string {
    return to(`/login?${new URLSearchParams({ ...Object.fromEntries(page.url.searchParams), mode: other })}`);
  }
</script>

<section class="card narrow stack loose">
  <PageTitle title={t(flow.needsSecond ? 'auth.secondStep' : TITLES[mode])} />
  {#if session.passwordChanged}<Notice title={t('auth.passwordChanged')} />{/if}
  {#if purchaseWaiting}<Notice title={t('claim.waiting')}>{t('claim.waitingText')}</Notice>{/if}
  {#if invitation.value}
    {@const { company, inviter } = invitation.value}
    <Notice title={t('team.invited', { company })}>{t('team.invitedText', { inviter })}</Notice>
  {/if}

  {#if mode === 'forgot'}
    <ForgotForm bind:email />
  {:else if flow.unconfirmed}
    <Notice title={t('auth.checkMail')}>{t('verify.reminder', { email: flow.unconfirmed })}</Notice>
  {:else}
    {#if flow.code}
      <CodeForm {flow} email={flow.code.email} />
    {:else if flow.offersPassword || flow.offersCode}
      {#key mode}<CredentialsForm {flow} signUp={mode === 'signup' && !flow.needsSecond} bind:email />{/key}
    {:else if flow.providers.length === 0}
      <NoMailNotice />
    {/if}
    <ProviderButtons {flow} />
    {#if mode === 'signup' || flow.providers.length > 0}<LegalNote />{/if}
  {/if}

  <div class="row spread small">
    {#if mode !== 'signin'}
      <a href={linkTo('signin')}>{t('auth.toSignIn')}</a>
    {:else if flow.needsSecond || flow.code}
      <button class="text-button" onclick={() => flow.restart()}>{t('auth.restart')}</button>
    {:else}
      <a href={linkTo('signup')}>{t('auth.toSignUp')}</a>
      {#if flow.offersPassword}<a href={linkTo('forgot')}>{t('auth.forgot')}</a>{/if}
    {/if}
  </div>
</section>
