<script lang="ts">
  import type { Customer } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import Select from './Select.svelte';

  interface Props {
    customer: Customer;
    onlinked: () => Promise<void>;
    onclose: () => void;
  }

  let { customer, onlinked, onclose }: Props = $props();

  const billing = useBilling();
  const { admin } = billing.client;
  const { name } = billing.text;

  const action = new Action();
  let provider = $state('stripe');
  let reference = $state('');

  async function submit() {
    await admin.linkCustomer(customer.id, provider, reference);
    await onlinked();
    onclose();
  }
</script>

<Dialog title="Link a provider’s customer" {onclose}>
  <Form {action} {submit}>
    <p class="breakable">All that this customer has bought and will buy goes to {customer.email} for good.</p>
    <Select
      label="Provider"
      options={['stripe', 'digistore24', 'payplus', 'polar'].map((slug) => [slug, name(slug)])}
      bind:value={provider}
    />
    <Field
      label="Id of the customer or order"
      name="reference"
      dir="ltr"
      required
      error={action.error}
      bind:value={reference}
    />
    <div class="row end">
      <Button variant="secondary" onclick={onclose}>Back</Button>
      <Button type="submit" busy={action.busy}>Save</Button>
    </div>
  </Form>
</Dialog>
