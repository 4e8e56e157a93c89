<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';
  import type { SignIn } from './sign-in.svelte';

  let { flow, email }: { flow: SignIn; email: string } = $props();

  const action = new Action();
  let code = $state('');
</script>

<Form {action} submit={() => flow.withCode(code)}>
  <p class="breakable">{t('auth.codeSent', { email })}</p>
  <Field
    label={t('auth.code')}
    name="password"
    inputmode="numeric"
    autocomplete="one-time-code"
    dir="ltr"
    required
    error={action.error}
    bind:value={code}
  />
  <Button type="submit" busy={action.busy}>{t('auth.signIn')}</Button>
  <p class="small">
    <button type="button" class="text-button" onclick={() => action.run(() => flow.sendCode(email))}>
      {t('verify.resend')}
    </button>
  </p>
</Form>
