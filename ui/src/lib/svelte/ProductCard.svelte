<script lang="ts">
  import { wayTo } from '../offers.js';
  import { changeableSubscription, pricesFor, yearlySaving } from '../prices.js';
  import type { Period, Price, Product } from '../types.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import ProductBenefits from './ProductBenefits.svelte';
  import UpgradeButton from './UpgradeButton.svelte';

  let { product, interval }: { product: Product; interval: Period } = $props();

  const billing = useBilling();
  const { t, name, money, date, tax, period } = billing.text;
  const id = $props.id();

  const me = $derived(billing.me);
  const current = $derived(me?.plan === product.slug || Boolean(me?.addons.includes(product.slug)));
  const running = $derived(me?.subscriptions.find((s) => s.live && s.product === product.slug));
  const prices = $derived(pricesFor(product, interval));

  let chosenSlug = $state<string>();
  const price = $derived(
    prices.find(({ slug }) => slug === (chosenSlug ?? running?.price)) ??
      prices.find(({ slug }) => slug === me?.switch?.price) ??
      prices.find((candidate) => me && changeableSubscription(me, product, candidate)) ??
      prices.find(({ provider }) => provider === product.prices[0]?.provider) ??
      prices[0],
  );

  const changeable = $derived(me && price && changeableSubscription(me, product, price));
  // Whoever is still on an earlier price of this product is not asked to pay more for the same.
  const paysNoMore = $derived(
    running &&
      price &&
      running.interval === price.interval &&
      running.currency === price.currency &&
      !running.seats === !price.perSeat &&
      !running.nextPrice &&
      running.amount / (running.quantity ?? 1) <= price.amount,
  );
  // Someone who has the product can still move to another interval of it, or pay for what an admin lent them.
  const owned = $derived(
    current &&
      running?.provider !== 'manual' &&
      !(running?.cancelAtPeriodEnd && (product.kind === 'plan' || running.can.resume)) &&
      (!changeable || changeable.price === price?.slug || paysNoMore),
  );
  const outranked = $derived(
    product.kind === 'plan' &&
      me?.subscriptions.some(({ live, interval, provider, product: slug }) => {
        const held = billing.catalog?.products.find((other) => other.slug === slug && other.kind === 'plan');
        return live && interval === 'once' && provider !== 'manual' && held && held.rank >= product.rank;
      }),
  );
  // An overdue subscription is mended with a new card, not bought a second time.
  const unsettled = $derived(
    me?.subscriptions.some((s) => s.product === product.slug && ['pending', 'past_due'].includes(s.status)),
  );
  const onOffer = $derived(!owned && !outranked && !unsettled && !me?.member && !me?.onHold);
  const trialOnOffer = $derived(!me || (onOffer && me.trialAvailable && !changeable && me.status !== 'past_due'));

  function buyLabel(price: Price): string {
    const way = me && wayTo(me, product, price);
    if (!way || way.step === 'checkout' || way.step === 'charge')
      return t(`buy.${product.kind}`, { name: product.name });
    if (way.step === 'resume' && running?.price === price.slug) return t('buy.resume', { name: product.name });
    if (running && running.interval !== price.interval) return t('change.interval', { interval: price.interval });
    return t(running ? 'buy.plan' : 'buy.change', { name: product.name });
  }

  function footnote(price: Price): string {
    const saving = yearlySaving(product, price);
    if (saving > 0) return t('price.saving', { amount: money(Math.round(price.amount / 12), price.currency), saving });
    if (price.trialDays > 0 && trialOnOffer) return t('price.trial', { days: price.trialDays });
    if (product.kind !== 'token_pack' || product.tokens === 0) return '';
    return t('price.perToken', { amount: money(price.amount / product.tokens, price.currency) });
  }
</script>

<article class:popular={product.popular} aria-labelledby={id}>
  {#if current}
    <span class="mark current">{t(product.kind === 'plan' ? 'pricing.current' : 'pricing.active')}</span>
  {:else if product.popular}
    <span class="mark">{t('pricing.popular')}</span>
  {/if}

  <header>
    <h3 {id}><bdi>{product.name}</bdi></h3>
    {#if product.description}<p class="quiet"><bdi>{product.description}</bdi></p>{/if}
  </header>

  <div>
    {#if price}
      <p>
        <strong>{money(price.amount, price.currency)}</strong> <span class="quiet">{period(price)}</span>
      </p>
      <p class="quiet">{tax(price)}</p>
      <p class="footnote">{footnote(price)}</p>
    {:else if product.slug === 'free'}
      <p><strong>{t('price.free')}</strong></p>
    {:else}
      <p class="quiet">{t('price.none')}</p>
    {/if}
  </div>

  <ProductBenefits {product} {price} />

  <div class="buy">
    {#if onOffer && prices.length > 1}
      <label class="quiet">
        {t('pricing.provider')}
        <select value={price?.slug} onchange={(event) => (chosenSlug = event.currentTarget.value)}>
          {#each prices as { slug, provider, amount, currency } (slug)}
            <option value={slug}>{name(provider)} · {money(amount, currency)}</option>
          {/each}
        </select>
      </label>
    {/if}

    {#if price && changeable?.nextPrice === price.slug}
      <p class="quiet">{t('buy.scheduled')}</p>
    {:else if price && me?.switch?.price === price.slug && me.switch.at && !me.switch.ready}
      <p class="quiet">{t('switch.planned', { date: date(me.switch.at) })}</p>
    {:else if price && onOffer}
      <UpgradeButton price={price.slug} variant={product.popular ? 'primary' : 'secondary'}>
        {buyLabel(price)}
      </UpgradeButton>
    {:else if product.slug === 'free' && me === null}
      <Button variant="secondary" href={billing.signInUrl()}>{t('buy.free')}</Button>
    {/if}
  </div>
</article>

<style>
  article {
    position: relative;
    display: grid;
    grid-row: span 4;
    grid-template-rows: subgrid;
    grid-template-columns: minmax(0, 1fr);
    gap: 1rem;
    padding: 1.5rem 1.15rem 1.15rem;
    border: 1px solid var(--pt-border, #dcdad0);
    border-radius: var(--pt-radius, 14px);
    background: var(--pt-surface, #fff);
    overflow-wrap: break-word;
  }
  .popular {
    border-color: var(--pt-accent, #0b6b4f);
    box-shadow: 0 0 0 1px var(--pt-accent, #0b6b4f);
  }
  .mark {
    position: absolute;
    inset-block-start: -0.75rem;
    inset-inline-start: 1.15rem;
    padding: 0.15rem 0.7rem;
    border-radius: 1rem;
    background: var(--pt-accent, #0b6b4f);
    color: var(--pt-on-accent, #fff);
    font-size: 0.78rem;
    font-weight: 500;
  }
  .current {
    background: var(--pt-text, #17211d);
    color: var(--pt-surface, #fff);
  }
  h3,
  p {
    margin: 0;
  }
  h3 {
    margin-block-end: 0.25rem;
    font-size: 1.2rem;
  }
  strong {
    font-size: 1.9rem;
    font-weight: 600;
    letter-spacing: -0.02em;
  }
  .quiet {
    color: var(--pt-muted, #55615b);
    font-size: 0.875rem;
  }
  .footnote {
    color: var(--pt-accent, #0b6b4f);
    font-size: 0.875rem;
    font-weight: 500;
  }
  .buy {
    display: grid;
    align-content: end;
    gap: 0.6rem;
  }
  label {
    display: grid;
    gap: 0.2rem;
  }
  select {
    width: 100%;
    min-height: 2.4rem;
    padding-inline: 0.5rem;
    border: 1px solid var(--pt-border, #dcdad0);
    border-radius: calc(var(--pt-radius, 14px) * 0.7);
    background: var(--pt-surface, #fff);
    color: var(--pt-text, #17211d);
    font: inherit;
  }
</style>
