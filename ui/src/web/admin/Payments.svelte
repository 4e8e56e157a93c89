<script lang="ts">
  import type { CustomerPayment } from '$lib/admin-types';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ProviderLink from './ProviderLink.svelte';
  import type { Step } from './steps';

  let { payments, onstep }: { payments: CustomerPayment[]; onstep: (step: Step) => void } = $props();

  const { money, date } = useBilling().text;
</script>

<section class="card stack">
  <h2>Payments</h2>
  {#if payments.length === 0}
    <p class="muted">There are none.</p>
  {:else}
    <ul class="divided" aria-label="Payments">
      {#each payments as payment (payment.id)}
        {@const { id, description, amount, refunded, currency, paidAt, disputed, refundable } = payment}
        <li class="row spread">
          <div class="breakable">
            <p>
              <strong>{money(amount, currency)}</strong> <bdi>{description}</bdi>, {date(paidAt)}
              {#if disputed}<span class="badge danger">Disputed</span>{/if}
              {#if refunded > 0}<span class="badge warning">{money(refunded, currency)} refunded</span>{/if}
            </p>
            <ProviderLink at={payment} />
          </div>
          {#if refundable}
            <Button
              variant="danger"
              onclick={() =>
                onstep({ title: `Refund ${description}`, draft: { action: 'refund', payment: id, refunded } })}
            >
              Refund
            </Button>
          {/if}
        </li>
      {/each}
    </ul>
  {/if}
</section>
