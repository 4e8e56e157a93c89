<script lang="ts">
  import type { FailedPayment } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import { pathTo } from './paths';
  import WorkList from './WorkList.svelte';

  let { payments }: { payments: FailedPayment[] } = $props();

  const billing = useBilling();
  const { date, money, name } = billing.text;
</script>

<WorkList title="Failed payments" items={payments}>
  {#snippet item({ user, email, product, provider, amount, currency, since })}
    <div class="breakable">
      {#if user}
        <a href={pathTo('customers', user)}><bdi>{email || user}</bdi></a>
      {:else}
        <bdi>{email}</bdi>
      {/if}
      <Facts facts={[billing.productName(product), name(provider), since && date(since)]} />
    </div>
    {#if currency}<strong>{money(amount, currency)}</strong>{/if}
  {/snippet}
</WorkList>
