<script lang="ts">
  import type { UnclaimedPurchase } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';

  interface Props {
    purchase: UnclaimedPurchase;
    onassigned: () => Promise<void>;
    onclose: () => void;
  }

  let { purchase, onassigned, onclose }: Props = $props();

  const billing = useBilling();
  const { admin } = billing.client;

  const action = new Action();
  let user = $state('');

  async function submit() {
    const { id } = await admin.customer(user.trim());
    await admin.assignPurchase(purchase.id, id);
    await onassigned();
    onclose();
  }
</script>

<Dialog title="Assign this purchase" {onclose}>
  <Form {action} {submit}>
    <p class="breakable">What {purchase.email || purchase.reference} bought goes to this account for good.</p>
    <Field label="User’s email or id" name="user" dir="ltr" required error={action.error} bind:value={user} />
    <div class="row end">
      <Button variant="secondary" onclick={onclose}>Back</Button>
      <Button type="submit" busy={action.busy}>Assign</Button>
    </div>
  </Form>
</Dialog>
