<script lang="ts">
  import ChartColumn from '@lucide/svelte/icons/chart-column';
  import Pencil from '@lucide/svelte/icons/pencil';
  import QrCode from '@lucide/svelte/icons/qr-code';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import { i18n, t } from '$web/i18n';
  import Receipt from '$web/landing/Receipt.svelte';
  import { session } from '$web/session.svelte';
  import { site, to } from '$web/site';
  import { HOME, HOME_LABEL } from '$web/destinations';

  const FEATURES = [
    { key: 'edit', icon: Pencil },
    { key: 'clicks', icon: ChartColumn },
    { key: 'qr', icon: QrCode },
  ] as const;

  const billing = useBilling();
  const headline = $derived(site.headlines[i18n.language] || (site.links ? t('landing.title') : site.name));
  const freeLinks = $derived(billing.catalog?.products.find(({ slug }) => slug === 'free')?.quotas.links ?? 0);
</script>

<svelte:head>
  <title>{site.name} · {headline}</title>
  {#if site.links}<meta name="description" content={t('landing.lead')} />{/if}
</svelte:head>

<section class="hero">
  <div class="stack loose">
    <h1 data-headline>{headline}</h1>
    <p data-shortener class="lead muted">{t('landing.lead')}</p>
    <div class="row">
      {#if session.user}
        <Button href={HOME}>{t(HOME_LABEL)}</Button>
      {:else}
        <Button href={to('/login?mode=signup')}>{t('buy.free')}</Button>
      {/if}
      <Button variant="secondary" href={to('/pricing')}>{t('common.seePlans')}</Button>
    </div>
    <p data-shortener class="allowance small muted">
      {freeLinks > 0 ? t('landing.allowance', { count: freeLinks }) : ''}
    </p>
  </div>
  <Receipt />
</section>

{#if !site.links && billing.sells}
  <h2 class="visually-hidden">{t('pricing.plans')}</h2>
  {#await import('$lib/svelte/PricingTable.svelte') then { default: PricingTable }}<PricingTable />{/await}
{/if}

<ul data-shortener class="columns">
  {#each FEATURES as { key, icon: Icon } (key)}
    <li class="card stack">
      <span class="icon"><Icon size={22} /></span>
      <div class="stack tight">
        <h2>{t(`landing.${key}`)}</h2>
        <p class="muted">{t(`landing.${key}Text`)}</p>
      </div>
    </li>
  {/each}
</ul>

<style>
  .hero {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr));
    align-items: center;
    gap: 1.5rem 4rem;
    padding-block: clamp(0.5rem, 3vw, 2.5rem) clamp(1rem, 5vw, 4rem);
  }
  h1 {
    font-size: clamp(2.4rem, 5.5vw, 4rem);
    line-height: 1.05;
    letter-spacing: -0.03em;
  }
  .lead {
    max-width: 32rem;
    font-size: 1.2rem;
  }
  .allowance {
    min-height: 1lh;
  }
  .icon {
    display: grid;
    justify-self: start;
    padding: 0.65rem;
    border-radius: 12px;
    background: var(--deep);
    color: var(--highlight);
  }
</style>
