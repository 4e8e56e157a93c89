<script lang="ts">
  import type { FailedPayment } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import { date, money, name, t } from '$web/i18n';
  import WorkList from './WorkList.svelte';

  let { payments, onlookup }: { payments: FailedPayment[]; onlookup: (user: string) => void } = $props();

  const billing = useBilling();
</script>

<WorkList title={t('admin.failedPayments')} items={payments}>
  {#snippet item({ user, email, product, provider, amount, currency, since })}
    <div class="breakable">
      {#if user}
        <button class="text-button" onclick={() => onlookup(email || user)}><bdi>{email || user}</bdi></button>
      {:else}
        <bdi>{email}</bdi>
      {/if}
      <Facts facts={[billing.productName(product), name(provider), since && date(since)]} />
    </div>
    {#if currency}<strong>{money(amount, currency)}</strong>{/if}
  {/snippet}
</WorkList>
