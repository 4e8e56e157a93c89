<script lang="ts">
  import { untrack } from 'svelte';
  import type { CustomerAction, CustomerDetails } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Field from '$web/components/Field.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { Resource } from '$web/resource.svelte';
  import { readDecimal, readMoney, writeMoney } from './numbers';
  import Select from './Select.svelte';

  let { customer, draft }: { customer: CustomerDetails; draft: CustomerAction } = $props();

  const { admin } = useBilling().client;
  const payment = untrack(() => customer.payments.find(({ id }) => draft.action === 'refund' && id === draft.payment));
  const grantable = new Resource(async () => {
    const products = draft.action === 'grant' ? (await admin.catalog()).products : [];
    return products.filter(({ slug, kind }) => kind !== 'token_pack' && slug !== 'free');
  });

  let product = $derived(grantable.value?.[0]?.slug ?? '');
  let until = $state('');
  let seats = $state('1');
  const perSeat = $derived(
    grantable.value?.find(({ slug }) => slug === product)?.prices.some((price) => price.perSeat),
  );
  let amount = $state(payment ? writeMoney(payment.amount - payment.refunded, payment.currency) : '');
  let reason = $state('');
  let direction = $state('add');
  let when = $state('later');

  /** The draft with what has been entered. */
  export function request(): CustomerAction {
    switch (draft.action) {
      case 'grant':
        return { ...draft, product, until, seats: perSeat ? readDecimal(seats, 0, 'The number of seats') : undefined };
      case 'tokens':
        return {
          ...draft,
          amount: (direction === 'add' ? 1 : -1) * readDecimal(amount, 0, 'The number of tokens'),
          reason,
        };
      case 'cancel':
        return { ...draft, now: when === 'now' };
      case 'refund':
        return { ...draft, amount: readMoney(amount, payment?.currency ?? '') };
      default:
        return draft;
    }
  }
</script>

{#if draft.action === 'grant'}
  <Loaded resource={grantable}>
    {#snippet children(products)}
      <Select label="Product" options={products.map(({ slug, name }) => [slug, name])} bind:value={product} />
    {/snippet}
  </Loaded>
  {#if perSeat}<Field label="Seats" inputmode="numeric" required bind:value={seats} />{/if}
  <Field label="Last day" type="date" hint="Leave it empty for no end." bind:value={until} />
{:else if draft.action === 'tokens'}
  <Select
    label="Change"
    options={[
      ['add', 'Add'],
      ['take', 'Take away'],
    ]}
    bind:value={direction}
  />
  <Field label="Tokens" inputmode="numeric" required bind:value={amount} />
  <Field label="Reason" maxlength={500} hint="Only admins see this." bind:value={reason} />
{:else if draft.action === 'cancel'}
  <Select
    label="When"
    options={[
      ['later', 'At the end of the period'],
      ['now', 'Now'],
    ]}
    bind:value={when}
  />
{:else if payment}
  <Field label="Amount in {payment.currency}" inputmode="decimal" required bind:value={amount} />
{/if}
