<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { Resource } from '$web/resource.svelte';
  import ActionDialog from './ActionDialog.svelte';
  import LinkDialog from './LinkDialog.svelte';
  import { pathTo } from './paths';
  import Payments from './Payments.svelte';
  import { STATUSES } from './statuses';
  import type { Step } from './steps';
  import Subscriptions from './Subscriptions.svelte';
  import Timeline from './Timeline.svelte';
  import Usage from './Usage.svelte';

  let { user }: { user: string } = $props();

  const billing = useBilling();
  const details = new Resource(() => billing.client.admin.customer(user));
  let step = $state.raw<Step>();
  let linking = $state(false);

  const onstep = (chosen: Step) => (step = chosen);
</script>

<Loaded resource={details}>
  {#snippet children(customer)}
    {@const { status, plan, tokens, tokensLapsing = [], tokensHeld, onHold, quotas } = customer.state}
    <section class="card stack">
      <div class="row">
        <h2 class="breakable"><bdi>{customer.email || customer.id}</bdi></h2>
        <span class="badge {STATUSES[status].tone}">{STATUSES[status].label}</span>
      </div>
      <div class="stack tight breakable" role="status">
        <Facts
          facts={[
            customer.name,
            billing.productName(plan),
            `${billing.text.number(tokens)} ${tokens === 1 ? 'token' : 'tokens'}`,
            ...tokensLapsing.map(
              ({ amount, at }) => `${billing.text.number(amount)} lapse on ${billing.text.date(at)}`,
            ),
            tokensHeld ? `${billing.text.number(tokensHeld)} more are held` : '',
            customer.id,
          ]}
        />
        <p><bdi>{customer.explanation}</bdi></p>
        {#if customer.owner}<p><a href={pathTo('customers', customer.owner)}>Open the company’s owner</a></p>{/if}
      </div>
      <div class="row">
        <Button
          variant="secondary"
          onclick={() => onstep({ title: 'Grant a plan or add-on', draft: { action: 'grant', product: '' } })}
        >
          Grant
        </Button>
        <Button
          variant="secondary"
          onclick={() => onstep({ title: 'Adjust tokens', draft: { action: 'tokens', amount: 0 } })}
        >
          Adjust tokens
        </Button>
        <Button
          variant="secondary"
          onclick={() => onstep({ title: 'Read again from the provider', draft: { action: 'sync' } })}
        >
          Read again
        </Button>
        <Button variant="secondary" onclick={() => (linking = true)}>Link a provider’s customer</Button>
        <Button
          variant={onHold ? 'secondary' : 'danger'}
          onclick={() =>
            onstep({
              title: onHold ? 'Lift the freeze' : 'Freeze this account',
              draft: { action: 'freeze', frozen: !onHold },
            })}
        >
          {onHold ? 'Lift the freeze' : 'Freeze'}
        </Button>
      </div>
    </section>

    <div class="columns">
      <div class="stack">
        <Subscriptions {customer} {onstep} />
        <Usage {quotas} />
        <Payments payments={customer.payments} {onstep} />
      </div>
      <Timeline {customer} />
    </div>

    {#if step}
      <ActionDialog {customer} {step} onchanged={details.reload} onclose={() => (step = undefined)} />
    {/if}
    {#if linking}<LinkDialog {customer} onlinked={details.reload} onclose={() => (linking = false)} />{/if}
  {/snippet}
</Loaded>
