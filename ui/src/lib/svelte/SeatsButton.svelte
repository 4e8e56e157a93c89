<!-- @component Changes the seats of the user's subscription, after showing what that costs. Without one that is per seat, it shows nothing. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import PlanChangeDialog from './PlanChangeDialog.svelte';

  interface Props {
    /** A subscription's id. The default is the first that has seats. */
    subscription?: string;
    children?: Snippet;
  }
  let { subscription, children }: Props = $props();

  const billing = useBilling();
  const held = $derived(
    billing.me?.subscriptions.find(({ id, seats, can }) => seats && can.change && id === (subscription ?? id)),
  );
  let open = $state(false);
</script>

{#if held}
  <Button variant="secondary" onclick={() => (open = true)}>
    {#if children}{@render children()}{:else}{billing.text.t('seats.change')}{/if}
  </Button>
  {#if open}<PlanChangeDialog
      subscription={held}
      seats={held.nextSeats ?? held.seats}
      onclose={() => (open = false)}
    />{/if}
{/if}
