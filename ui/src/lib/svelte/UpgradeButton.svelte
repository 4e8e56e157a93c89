<!-- @component Buys a price: by checkout, or by changing the running plan after showing what that costs. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { BillingError } from '../errors.js';
  import { changeableSubscription, findPrice } from '../prices.js';
  import { Action } from './action.svelte.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import ErrorText from './ErrorText.svelte';
  import PlanChangeDialog from './PlanChangeDialog.svelte';

  interface Props {
    /** A price slug from the catalog. */
    price?: string;
    returnUrl?: string;
    variant?: 'primary' | 'secondary';
    children?: Snippet;
  }

  let { price = 'pro-monthly', returnUrl, variant, children }: Props = $props();

  const billing = useBilling();
  const action = new Action();
  const offer = $derived(billing.catalog && findPrice(billing.catalog, price));
  let subscriptionToChange = $state<string>();

  async function buy() {
    // The click may come before the first read has finished, or after it failed.
    if (!billing.me || !billing.catalog) await billing.refresh();
    if (!billing.me || !billing.catalog) throw billing.error;
    if (!offer) throw new BillingError(400, 'price', { code: 'unknown_price' });

    subscriptionToChange = changeableSubscription(billing.me, offer.product, offer.price)?.id;
    if (!subscriptionToChange) await billing.buy(offer.product, offer.price, returnUrl);
  }
</script>

<div class="pt-upgrade">
  {#if billing.me?.onHold}
    <span>{billing.text.t('error.account_frozen')}</span>
  {:else}
    <Button
      {variant}
      href={billing.me === null ? billing.signInUrl(price) : undefined}
      busy={action.busy}
      onclick={() => action.run(buy)}
    >
      {#if children}{@render children()}{:else}{billing.text.t('buy.upgrade')}{/if}
    </Button>
    <ErrorText error={action.error} />
  {/if}
</div>

{#if subscriptionToChange && offer}
  <PlanChangeDialog subscription={subscriptionToChange} {...offer} onclose={() => (subscriptionToChange = undefined)} />
{/if}

<style>
  .pt-upgrade {
    display: inline-grid;
    gap: 0.5rem;
  }
</style>
