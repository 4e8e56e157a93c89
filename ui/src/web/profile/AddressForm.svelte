<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import VerifyNotice from '$web/account/VerifyNotice.svelte';
  import NoMailNotice from '$web/components/NoMailNotice.svelte';
  import { t } from '$web/i18n';
  import { users } from '$web/pocketbase';
  import { site } from '$web/site';

  const action = new Action();
  let email = $state('');
  let sentTo = $state('');

  async function submit() {
    sentTo = '';
    await users.requestEmailChange(email);
    sentTo = email;
  }
</script>

<section class="card stack">
  <h2>{t('profile.address')}</h2>
  {#if site.mail}
    <VerifyNotice />
    <Form {action} {submit}>
      <Field
        label={t('profile.newAddress')}
        name="newEmail"
        type="email"
        autocomplete="email"
        dir="ltr"
        required
        error={action.error}
        bind:value={email}
      />
      {#if sentTo}<Notice title={t('auth.checkMail')}>{t('verify.sent', { email: sentTo })}</Notice>{/if}
      <div><Button type="submit" busy={action.busy}>{t('profile.changeAddress')}</Button></div>
    </Form>
  {:else}
    <NoMailNotice />
  {/if}
</section>
