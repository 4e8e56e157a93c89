<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import NoMailNotice from '$web/components/NoMailNotice.svelte';
  import { t } from '$web/i18n';
  import { users } from '$web/pocketbase';
  import { site } from '$web/site';

  let { email = $bindable() }: { email: string } = $props();

  const action = new Action();
  let sentTo = $state('');

  async function submit() {
    await users.requestPasswordReset(email);
    sentTo = email;
  }
</script>

{#if site.mail}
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
    {#if sentTo}<Notice title={t('auth.checkMail')}>{t('auth.resetSent', { email: sentTo })}</Notice>{/if}
    <Button type="submit" busy={action.busy}>{t('auth.sendReset')}</Button>
  </Form>
{:else}
  <NoMailNotice />
{/if}
