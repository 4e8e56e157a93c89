<script lang="ts">
  import type { CustomerDetails, Subscription } from '$lib';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import ProviderLink from './ProviderLink.svelte';
  import type { Step } from './steps';

  let { customer, onstep }: { customer: CustomerDetails; onstep: (step: Step) => void } = $props();

  const { t, name, money, date } = useBilling().text;

  function describeCost({ provider, amount, currency, interval }: Subscription): string {
    if (provider === 'manual') return 'Granted';
    return currency && interval ? `${money(amount, currency)} ${t(`price.${interval}`)}` : '';
  }

  function describeSeats({ seats, nextSeats }: Subscription): string {
    if (!seats) return '';
    return t('seats.count', { count: seats }) + (nextSeats ? `, then ${nextSeats}` : '');
  }

  function describeEnd({ renews, live, periodEnd, accessUntil }: Subscription): string {
    if (renews && periodEnd) return `Renews on ${date(periodEnd)}`;
    if (!live) return '';
    return accessUntil ? `Ends on ${date(accessUntil)}` : 'No end';
  }

  function end({ id, name, product, provider, renews }: Subscription) {
    if (provider === 'manual')
      onstep({ title: `End the grant of ${name}`, draft: { action: 'grant', product, revoke: true } });
    else onstep({ title: `Cancel ${name}`, draft: { action: 'cancel', subscription: id, now: !renews } });
  }
</script>

<section class="card stack">
  <h2>Subscriptions</h2>
  {#if customer.state.subscriptions.length === 0}
    <p class="muted">There are none.</p>
  {:else}
    <ul class="divided" aria-label="Subscriptions">
      {#each customer.state.subscriptions as held (held.id)}
        {@const there = customer.subscriptions[held.id]}
        <li class="row spread">
          <div class="breakable">
            <p>
              <strong><bdi>{held.name}</bdi></strong>
              <span class="badge" class:good={held.live}>{name(held.status)}</span>
            </p>
            <Facts facts={[describeSeats(held), describeCost(held), describeEnd(held)]} />
            {#if there && held.provider !== 'manual'}<ProviderLink at={there} />{/if}
          </div>
          {#if !customer.owner && (held.live || held.renews)}
            <Button variant="danger" onclick={() => end(held)}>
              {held.provider === 'manual' ? 'End the grant' : 'Cancel'}
            </Button>
          {/if}
        </li>
      {/each}
    </ul>
  {/if}
  {#if customer.customers.length > 0}
    <h3>At the providers</h3>
    {#each customer.customers as payer, index (index)}
      <div class="breakable"><bdi>{payer.email}</bdi><ProviderLink at={payer} /></div>
    {/each}
  {/if}
</section>
