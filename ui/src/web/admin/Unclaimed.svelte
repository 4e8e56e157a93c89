<script lang="ts">
  import type { UnclaimedPurchase } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import AssignDialog from './AssignDialog.svelte';
  import WorkList from './WorkList.svelte';

  let { purchases, onchanged }: { purchases: UnclaimedPurchase[]; onchanged: () => Promise<void> } = $props();

  const billing = useBilling();
  const { date, name } = billing.text;
  let assigning = $state.raw<UnclaimedPurchase>();
</script>

<WorkList title="Unclaimed purchases" items={purchases}>
  {#snippet item(purchase)}
    {@const products = purchase.products.map((slug) => billing.productName(slug))}
    <div class="breakable">
      <p><bdi>{purchase.email || purchase.reference}</bdi></p>
      <Facts facts={[...products, name(purchase.provider), date(purchase.since)]} />
    </div>
    <Button variant="secondary" onclick={() => (assigning = purchase)}>Assign</Button>
  {/snippet}
</WorkList>

{#if assigning}
  <AssignDialog purchase={assigning} onassigned={onchanged} onclose={() => (assigning = undefined)} />
{/if}
