<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';

  import { site } from '$web/site';

  const action = new Action();
  let sent = $state(false);

  async function resend(email: string) {
    sent = await action.run(() => session.requestVerification(email));
  }
</script>

{#if site.mail && session.user?.email && !session.user.verified}
  {@const { email } = session.user}
  <div class="row small muted">
    <p class="breakable" aria-live="polite">{sent ? t('verify.sent', { email }) : t('verify.reminder', { email })}</p>
    {#if !sent}<button class="text-button" onclick={() => resend(email)}>{t('verify.resend')}</button>{/if}
    <ErrorText error={action.error} />
  </div>
{/if}
