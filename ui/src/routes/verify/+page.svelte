<script lang="ts">
  import CircleAlert from '@lucide/svelte/icons/circle-alert';
  import Hourglass from '@lucide/svelte/icons/hourglass';
  import MailCheck from '@lucide/svelte/icons/mail-check';
  import { onMount } from 'svelte';
  import { page } from '$app/state';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import VerifyNotice from '$web/account/VerifyNotice.svelte';
  import Outcome from '$web/components/Outcome.svelte';
  import { describeError, t } from '$web/i18n';
  import { users } from '$web/pocketbase';
  import { session } from '$web/session.svelte';
  import InvitationNotice from '$web/team/InvitationNotice.svelte';
  import { HOME, HOME_LABEL } from '$web/destinations';

  const action = new Action();
  let verified = $state(false);

  onMount(async () => {
    verified = await action.run(async () => {
      await users.confirmVerification(page.url.searchParams.get('token') ?? '');
      await session.renew();
    });
  });
</script>

{#snippet goOn()}
  <Button href={HOME}>{session.user ? t(HOME_LABEL) : t('auth.signIn')}</Button>
{/snippet}

{#if verified}
  <Outcome icon={MailCheck} title={t('verify.done')}><InvitationNotice />{@render goOn()}</Outcome>
{:else if action.error}
  <Outcome icon={CircleAlert} tone="danger" title={t('verify.failed')} text={describeError(action.error)}>
    <VerifyNotice />
    {@render goOn()}
  </Outcome>
{:else}
  <Outcome icon={Hourglass} tone="waiting" title={t('verify.checking')} />
{/if}
