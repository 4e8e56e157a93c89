<!-- @component Shows what another price, or another number of seats, would cost, and makes that change. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import { toBillingError, type BillingError } from '../errors.js';
  import { httpUrl } from '../http-url.js';
  import type { BillingState, ChangePreview, Price, Product, Subscription } from '../types.js';
  import { Action } from './action.svelte.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import Dialog from './Dialog.svelte';
  import ErrorText from './ErrorText.svelte';
  import Notice from './Notice.svelte';
  import SeatsField from './SeatsField.svelte';

  interface Props {
    subscription: Subscription;
    /** Without these two, only the seats change. */
    product?: Product;
    price?: Price;
    seats?: number;
    onclose: () => void;
    /** The change has applied, or is planned. */
    onchanged?: () => void;
    /** The provider cannot move this subscription to that price. */
    onimpossible?: () => void;
  }
  let { subscription, product, price, seats: suggested, onclose, onchanged, onimpossible }: Props = $props();

  // The server honours a quote for 15 minutes.
  const REQUOTE_MS = 10 * 60_000;
  const TYPING_MS = 350;

  const billing = useBilling();
  const { t, money, date } = billing.text;
  const action = new Action();
  let seats = $state<number | null | undefined>(untrack(() => suggested));
  let preview = $state.raw<ChangePreview>();
  let quoteError = $state.raw<BillingError>();
  let requoted = $state(false);
  /** An upgrade that applies by itself once it is paid: at `url`, or else by a debit that is under way. */
  let unpaid = $state.raw<{ url?: string }>();

  const interval = $derived(price?.interval ?? subscription.interval);
  const sameProduct = $derived(subscription.product === product?.slug && subscription.interval !== interval);
  const title = $derived.by(() => {
    if (!product) return t('seats.change');
    return sameProduct ? t('change.interval', { interval }) : t('change.title', { name: product.name });
  });
  const resume = $derived(subscription.changesIfResumed);
  const nothingAsked = $derived(!price && seats === (subscription.nextSeats ?? subscription.seats));

  const isChanged = ({ subscriptions }: BillingState) =>
    subscriptions.some(
      (held) => held.id === subscription.id && (price ? held.price === price.slug : held.seats === seats),
    );

  function describeTime({ immediate, effectiveAt, amountDue }: ChangePreview): string {
    if (!price && immediate) return t(amountDue > 0 ? 'seats.now' : 'seats.free');
    if (!price) return t('seats.later', { count: subscription.seats ?? 1, date: date(effectiveAt) });
    return immediate
      ? t('change.now')
      : t(sameProduct ? 'change.intervalLater' : 'change.later', { date: date(effectiveAt) });
  }

  function describeNext({ nextAmount, currency, seats = 1 }: ChangePreview): string {
    // The next period is at the price that is planned, which the subscription's own card tells.
    if (!price && subscription.nextPrice) return '';
    if (nextAmount !== undefined) return t('change.then', { amount: money(nextAmount, currency), interval });
    return price ? t('change.then', { amount: money(price.amount * seats, price.currency), interval }) : '';
  }

  async function quote() {
    const asked = seats;
    if (asked === null) return;
    try {
      const answer = await billing.client.previewChange(subscription.id, price?.slug ?? '', { resume, seats: asked });
      if (asked === seats) preview = answer;
    } catch (thrown) {
      const error = toBillingError(thrown);
      if (onimpossible && ['invalid_change', 'not_supported'].includes(error.code)) onimpossible();
      else if (asked === seats) quoteError = error;
    }
  }

  let typed = false;
  $effect(() => {
    void seats;
    preview = quoteError = undefined;
    const soon = setTimeout(quote, typed ? TYPING_MS : 0);
    const again = setInterval(() => unpaid || action.busy || quote(), REQUOTE_MS);
    typed = true;
    return () => {
      clearTimeout(soon);
      clearInterval(again);
    };
  });

  function finish() {
    onchanged?.();
    onclose();
  }

  $effect(() => {
    if (unpaid && billing.me && isChanged(billing.me)) untrack(finish);
  });

  async function confirm({ immediate, quotedAt }: ChangePreview) {
    requoted = false;
    try {
      const state = await billing.client.change(subscription.id, price?.slug ?? '', quotedAt, {
        resume,
        seats: seats ?? undefined,
      });
      if (immediate && !isChanged(state)) unpaid = {};
      else finish();
      await billing.refresh();
    } catch (thrown) {
      const { code, params } = toBillingError(thrown);
      const url = typeof params.url === 'string' && httpUrl(params.url);
      if (code === 'payment_failed' && url) {
        unpaid = { url };
      } else if (code === 'quote_expired') {
        preview = undefined;
        await quote();
        requoted = true;
      } else {
        throw thrown;
      }
    }
  }
</script>

<Dialog {title} {onclose}>
  {#if (!price || price.perSeat) && !unpaid}
    <SeatsField bind:seats={() => (seats === undefined ? preview?.seats : seats), (value) => (seats = value)} />
  {/if}
  <div class="words" aria-live="polite">
    {#if unpaid?.url}
      <Notice tone="warning" title={t('change.unpaid')}>{t('change.unpaidText')}</Notice>
    {:else if unpaid}
      <Notice title={t('change.clearing')}>{t('change.clearingText')}</Notice>
    {:else if nothingAsked}
      <p>{t('seats.how')}</p>
    {:else if preview}
      {#if requoted}<Notice tone="warning" title={t('error.quote_expired')} />{/if}
      <p class="due">
        {t(preview.estimate ? 'change.dueAbout' : 'change.due', { amount: money(preview.amountDue, preview.currency) })}
      </p>
      {#if preview.estimate}<p>{t('change.estimate')}</p>{/if}
      <p>{describeTime(preview)} {describeNext(preview)}</p>
      {#if resume}<p>{t('change.resumes')}</p>{/if}
    {:else if !quoteError && seats !== null}
      <p>{t('common.loading')}</p>
    {/if}
  </div>
  <ErrorText error={quoteError ?? action.error} />
  <div class="buttons">
    <Button variant="secondary" onclick={onclose}>{t(unpaid ? 'common.close' : 'common.back')}</Button>
    {#if unpaid?.url}
      <!-- The provider's invoice page has no way back, so this one stays open. -->
      <Button href={unpaid.url} target="_blank">{t('change.pay')}</Button>
    {:else if !unpaid}
      <Button
        disabled={!preview || nothingAsked}
        busy={action.busy}
        onclick={() => action.run(() => confirm(preview!))}
      >
        {t('change.confirm')}
      </Button>
    {/if}
  </div>
</Dialog>

<style>
  p {
    margin: 0;
  }
  .words {
    display: grid;
    gap: 0.5rem;
  }
  .due {
    font-size: 1.5rem;
    font-weight: 600;
  }
  .buttons {
    display: flex;
    flex-wrap: wrap;
    justify-content: end;
    gap: 0.5rem;
  }
</style>
