<script lang="ts">
  import type { AccountAtLimit } from '$lib/admin-types';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import { pathTo } from './paths';
  import WorkList from './WorkList.svelte';

  let { accounts }: { accounts: AccountAtLimit[] } = $props();

  const billing = useBilling();
  const { amount, meterName } = billing.text;
</script>

<WorkList title="Accounts at their limit" items={accounts}>
  {#snippet item({ user, email, plan, meter, label, kind, used, limit })}
    <div class="breakable">
      <a href={pathTo('customers', user)}><bdi>{email || user}</bdi></a>
      <Facts facts={[billing.productName(plan), meterName(meter, label)]} />
    </div>
    <strong>{amount(used, kind)} of {amount(limit, kind)}</strong>
  {/snippet}
</WorkList>
