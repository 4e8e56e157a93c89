<script lang="ts">
  import type { BillingError } from '$lib';
  import Field from '$web/components/Field.svelte';
  import { t } from '$web/i18n';

  let { value = $bindable(), error }: { value: string; error?: BillingError } = $props();
</script>

<Field
  label={t('auth.newPassword')}
  name="password"
  type="password"
  autocomplete="new-password"
  hint={t('auth.passwordHint')}
  minlength={8}
  required
  {error}
  bind:value
/>
