<script lang="ts">
  import type { Customer } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { name, t } from '$web/i18n';
  import { admin } from './superuser';

  interface Props {
    customer: Customer;
    onlinked: (customer: Customer) => void;
    onclose: () => void;
  }

  let { customer, onlinked, onclose }: Props = $props();

  const action = new Action();
  let provider = $state('stripe');
  let reference = $state('');

  async function submit() {
    onlinked(await admin.linkCustomer(customer.id, provider, reference));
    onclose();
  }
</script>

<Dialog title={t('admin.link')} {onclose}>
  <Form {action} {submit}>
    <p class="breakable">{t('admin.linkText', { email: customer.email })}</p>
    <label class="stack tight">
      {t('admin.provider')}
      <select class="input" bind:value={provider}>
        {#each ['stripe', 'digistore24', 'payplus'] as value (value)}<option {value}>{name(value)}</option>{/each}
      </select>
    </label>
    <Field
      label={t('admin.reference')}
      name="reference"
      dir="ltr"
      required
      error={action.error}
      bind:value={reference}
    />
    <div class="row end">
      <Button variant="secondary" onclick={onclose}>{t('common.back')}</Button>
      <Button type="submit" busy={action.busy}>{t('common.save')}</Button>
    </div>
  </Form>
</Dialog>
