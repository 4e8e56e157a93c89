<script lang="ts">
  import { onMount } from 'svelte';
  import { toBillingError } from '../errors.js';
  import { httpUrl } from '../http-url.js';
  import type { BillingState, ChangePreview, Price, Product, Subscription } from '../types.js';
  import { Action } from './action.svelte.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import Dialog from './Dialog.svelte';
  import ErrorText from './ErrorText.svelte';
  import Notice from './Notice.svelte';

  interface Props {
    subscription: Subscription;
    product: Product;
    price: Price;
    onclose: () => void;
    /** The provider cannot move this subscription to that price. */
    onimpossible: () => void;
  }

  let { subscription, product, price, onclose, onimpossible }: Props = $props();

  // The server honours a quote for 15 minutes.
  const REQUOTE_MS = 10 * 60_000;

  const billing = useBilling();
  const { t, money, date } = billing.text;
  const action = new Action();
  let preview = $state.raw<ChangePreview>();
  let requoted = $state(false);
  /** An upgrade that applies by itself once it is paid: at `url`, or else by a debit that is under way. */
  let unpaid = $state.raw<{ url?: string }>();

  const sameProduct = $derived(subscription.product === product.slug && subscription.interval !== price.interval);
  const title = $derived(
    sameProduct ? t('change.interval', { interval: price.interval }) : t('change.title', { name: product.name }),
  );
  const resume = $derived(subscription.changesIfResumed);

  const isChanged = ({ subscriptions }: BillingState) =>
    subscriptions.some((held) => held.id === subscription.id && held.price === price.slug);

  const nextAmount = ({ nextAmount, currency }: ChangePreview) =>
    nextAmount === undefined ? money(price.amount, price.currency) : money(nextAmount, currency);

  async function quote() {
    preview = undefined;
    try {
      preview = await billing.client.previewChange(subscription.id, price.slug, { resume });
    } catch (thrown) {
      if (!['invalid_change', 'not_supported'].includes(toBillingError(thrown).code)) throw thrown;
      onimpossible();
    }
  }

  onMount(() => {
    void action.run(quote);
    const timer = setInterval(() => unpaid || action.run(quote), REQUOTE_MS);
    return () => clearInterval(timer);
  });

  $effect(() => {
    if (unpaid && billing.me && isChanged(billing.me)) onclose();
  });

  async function confirm({ immediate, quotedAt }: ChangePreview) {
    requoted = false;
    try {
      const state = await billing.client.change(subscription.id, price.slug, quotedAt, { resume });
      if (immediate && !isChanged(state)) unpaid = {};
      else onclose();
      await billing.refresh();
    } catch (thrown) {
      const { code, params } = toBillingError(thrown);
      const url = typeof params.url === 'string' && httpUrl(params.url);
      if (code === 'payment_failed' && url) {
        unpaid = { url };
      } else if (code === 'quote_expired') {
        await quote();
        requoted = true;
      } else {
        throw thrown;
      }
    }
  }
</script>

<Dialog {title} {onclose}>
  <div class="words" aria-live="polite">
    {#if unpaid?.url}
      <Notice tone="warning" title={t('change.unpaid')}>{t('change.unpaidText')}</Notice>
    {:else if unpaid}
      <Notice title={t('change.clearing')}>{t('change.clearingText')}</Notice>
    {:else if preview}
      {#if requoted}<Notice tone="warning" title={t('error.quote_expired')} />{/if}
      <p class="due">{t('change.due', { amount: money(preview.amountDue, preview.currency) })}</p>
      <p>
        {preview.immediate
          ? t('change.now')
          : t(sameProduct ? 'change.intervalLater' : 'change.later', { date: date(preview.effectiveAt) })}
        {t('change.then', { amount: nextAmount(preview), interval: price.interval })}
      </p>
      {#if resume}<p>{t('change.resumes')}</p>{/if}
    {:else if !action.error}
      <p>{t('common.loading')}</p>
    {/if}
  </div>
  <ErrorText error={action.error} />
  <div class="buttons">
    <Button variant="secondary" onclick={onclose}>{t(unpaid ? 'common.close' : 'common.back')}</Button>
    {#if unpaid?.url}
      <!-- The provider's invoice page has no way back, so this one stays open. -->
      <Button href={unpaid.url} target="_blank">{t('change.pay')}</Button>
    {:else if !unpaid}
      <Button disabled={!preview} busy={action.busy} onclick={() => action.run(() => confirm(preview!))}>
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
