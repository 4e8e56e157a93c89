<!-- @component Buys a price: by checkout, or by changing the running plan after showing what that costs. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { BillingError, toBillingError } from '../errors.js';
  import { isCovered, wayTo, type Way } from '../offers.js';
  import { findPrice } from '../prices.js';

  import type { Price, Product } from '../types.js';
  import { Action } from './action.svelte.js';
  import Button from './Button.svelte';
  import ChargeDialog from './ChargeDialog.svelte';
  import { useBilling } from './context.js';
  import ErrorText from './ErrorText.svelte';
  import PlanChangeDialog from './PlanChangeDialog.svelte';
  import ResumeDialog from './ResumeDialog.svelte';
  import SeatsCheckoutDialog from './SeatsCheckoutDialog.svelte';
  import SwitchDialog from './SwitchDialog.svelte';

  interface Props {
    /** A price slug from the catalog. */
    price?: string;
    returnUrl?: string;
    /** For a price that is per seat. Without it, the buyer is asked. */
    seats?: number;
    variant?: 'primary' | 'secondary';
    children?: Snippet;
  }

  let { price = 'pro-monthly', returnUrl, seats, variant, children }: Props = $props();

  const billing = useBilling();
  const action = new Action();
  const offer = $derived(billing.catalog && findPrice(billing.catalog, price));
  const asksSeats = $derived(offer?.price.perSeat && !seats);
  let way = $state.raw<Way>();

  async function buy() {
    // The click may come before the first read has finished, or after it failed.
    if (billing.me === undefined || !billing.catalog) await billing.refresh();
    if (billing.me === undefined || !billing.catalog) throw billing.error;
    if (!offer) throw new BillingError(400, 'price', { code: 'unknown_price' });

    way = billing.me ? wayTo(billing.me, offer.product, offer.price) : { step: 'checkout' };
    if (way.step === 'checkout' && !asksSeats) await checkout(offer, seats);
  }

  async function checkout(offer: { product: Product; price: Price }, seats?: number) {
    try {
      await billing.checkout(offer.price, returnUrl, seats);
    } catch (thrown) {
      const planInTheWay = toBillingError(thrown).code === 'already_subscribed' && offer.price.interval !== 'once';
      if (!planInTheWay || offer.product.kind !== 'plan') throw thrown;
      await billing.refresh();
      way = { step: 'switch' };
    }
  }

  const close = () => (way = undefined);
</script>

<div class="pt-upgrade">
  {#if billing.me?.onHold}
    <span>{billing.text.t('error.account_frozen')}</span>
  {:else if billing.me && billing.catalog && offer && isCovered(billing.me, billing.catalog, offer.product, offer.price)}
    <span>{billing.text.t('buy.included')}</span>
  {:else if !billing.catalog || billing.sells}
    <Button
      {variant}
      href={billing.me === null && !billing.sellsToGuest(offer?.price) ? billing.signInUrl(price) : undefined}
      busy={action.busy}
      onclick={() => action.run(buy)}
    >
      {#if children}{@render children()}{:else}{billing.text.t('buy.upgrade')}{/if}
    </Button>
    <ErrorText error={action.error} />
  {/if}
</div>

{#if offer && way?.step === 'change'}
  <PlanChangeDialog
    subscription={way.subscription}
    {seats}
    {...offer}
    onclose={close}
    onimpossible={() => (way = { step: 'switch' })}
  />
{:else if offer && way?.step === 'checkout' && asksSeats}
  <SeatsCheckoutDialog {...offer} onchosen={(chosen) => checkout(offer, chosen)} onclose={close} />
{:else if offer && way?.step === 'resume'}
  <ResumeDialog subscription={way.subscription} onclose={close} />
{:else if offer && way?.step === 'switch'}
  <SwitchDialog {...offer} {returnUrl} onclose={close} />
{:else if offer && way?.step === 'charge'}
  <ChargeDialog {...offer} {returnUrl} onclose={close} />
{/if}

<style>
  .pt-upgrade {
    display: inline-grid;
    gap: 0.5rem;
  }
</style>
