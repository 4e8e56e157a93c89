<!-- @component Asks for what an action needs, shows what the server says it will do, and then takes it once. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import type { CustomerAction, CustomerDetails } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import Form from '$web/components/Form.svelte';
  import ActionFields from './ActionFields.svelte';
  import type { Step } from './steps';

  interface Props {
    customer: CustomerDetails;
    step: Step;
    onchanged: () => Promise<void>;
    onclose: () => void;
  }

  let { customer, step, onchanged, onclose }: Props = $props();

  const { admin } = useBilling().client;
  const action = new Action();
  // The key stays for as long as the dialog, so that a second try after a lost answer is a repeat.
  const key = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const asks = $derived.by(() => {
    const { draft } = step;
    if (draft.action === 'grant') return !draft.revoke;
    return draft.action === 'cancel' ? !draft.now : draft.action === 'tokens' || draft.action === 'refund';
  });
  let fields = $state<ActionFields>();
  let previewed = $state.raw<{ request: CustomerAction; effects: string[] }>();
  let sent = $state(false);

  async function preview() {
    const request = fields?.request() ?? step.draft;
    previewed = { request, effects: await admin.preview(customer.id, request) };
  }

  async function confirm(request: CustomerAction) {
    sent = true;
    try {
      await admin.act(customer.id, request, key);
    } finally {
      await onchanged();
    }
    onclose();
  }

  onMount(() => void (asks || action.run(preview)));
</script>

<Dialog title={step.title} {onclose}>
  <Form {action} submit={() => (previewed ? confirm(previewed.request) : preview())}>
    {#if asks}
      <fieldset class="stack" disabled={Boolean(previewed)}>
        <ActionFields bind:this={fields} {customer} draft={step.draft} />
      </fieldset>
    {/if}
    {#if previewed}
      <Notice title="What will happen">
        <ul class="stack tight">
          {#each previewed.effects as effect, index (index)}<li>{effect}</li>{/each}
        </ul>
      </Notice>
    {/if}
    <div class="row end">
      <Button variant="secondary" onclick={() => (asks && previewed && !sent ? (previewed = undefined) : onclose())}>
        Back
      </Button>
      <!-- The second click of a double click on Preview must not land on Confirm. -->
      <Button type="submit" busy={action.busy} onclick={(event) => event.detail > 1 && event.preventDefault()}>
        {previewed ? 'Confirm' : 'Preview'}
      </Button>
    </div>
  </Form>
</Dialog>

<style>
  fieldset {
    min-width: 0;
    margin: 0;
    padding: 0;
    border: 0;
  }
</style>
