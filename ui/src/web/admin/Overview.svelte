<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { Resource } from '$web/resource.svelte';
  import AtLimit from './AtLimit.svelte';
  import FailedEvents from './FailedEvents.svelte';
  import FailedPayments from './FailedPayments.svelte';
  import Figures from './Figures.svelte';
  import Revenue from './Revenue.svelte';
  import Subscribers from './Subscribers.svelte';
  import Unclaimed from './Unclaimed.svelte';

  const billing = useBilling();
  const { name, dateTime } = billing.text;
  const overview = new Resource(() => billing.client.admin.overview());
  const filling = new Action();

  async function fillYear() {
    await billing.pb.send('/api/demo/fill', { method: 'POST' });
    await overview.reload();
  }
</script>

<div class="row end">
  {#if billing.catalog?.demo}
    <Button variant="secondary" busy={filling.busy} onclick={() => filling.run(fillYear)}>
      Fill the demo with a year of customers
    </Button>
  {/if}
  <Button variant="secondary" onclick={overview.reload}>Refresh</Button>
</div>
<ErrorText error={filling.error} />

<Loaded resource={overview}>
  {#snippet children(data)}
    {#each data.refusedWebhooks as { provider, at } (provider)}
      <Notice tone="danger" title="A webhook for {name(provider)} was refused">
        Its signature did not match ({dateTime(at)}), and none has been accepted since. Check that the webhook secret on
        this server is the provider’s.
      </Notice>
    {/each}
    {#if data.stuckEvents > 0}
      <Notice
        tone="danger"
        title={data.stuckEvents === 1 ? '1 event is stuck' : `${data.stuckEvents} events are stuck`}
      >
        Someone may have paid and not got access. Mend the reason given below, then replay.
      </Notice>
    {/if}
    <Figures overview={data} />
    <Revenue mrr={data.mrr} />
    <div class="columns">
      <Subscribers subscribers={data.subscribers} />
      <AtLimit accounts={data.atLimit?.accounts ?? []} />
      <FailedPayments payments={data.failedPayments} />
    </div>
    <div class="columns">
      <Unclaimed purchases={data.unclaimed} onchanged={overview.reload} />
      <FailedEvents events={data.failedEvents} onchanged={overview.reload} />
    </div>
  {/snippet}
</Loaded>
