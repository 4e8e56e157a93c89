<script lang="ts">
  import type { Team } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';

  let { name, onchanged }: { name: string; onchanged: (team: Team) => void } = $props();

  const billing = useBilling();
  const action = new Action();
  // The step between keeps what is being typed when the company is read again with the same name.
  const savedName = $derived(name);
  let typed = $derived(savedName);

  const submit = () => billing.client.team.setName(typed).then(onchanged);
</script>

<Form {action} {submit}>
  <div class="inline-form">
    <Field label={t('team.name')} name="name" dir="auto" required error={action.error} bind:value={typed} />
    <Button variant="secondary" type="submit" busy={action.busy}>{t('common.save')}</Button>
  </div>
</Form>
