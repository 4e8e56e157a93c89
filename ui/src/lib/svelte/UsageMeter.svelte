<!-- @component How much of a monthly quota is used, and when it resets. -->
<script lang="ts">
  import { UNLIMITED } from '../types.js';
  import { useBilling } from './context.js';
  import { quotaLevel } from './quota-level.js';

  let { meter = 'links' }: { meter?: string } = $props();

  const billing = useBilling();
  const { t, name, date } = billing.text;
  const labelId = $props.id();
  const quota = $derived(billing.me?.quotas[meter]);
</script>

{#if quota}
  {@const { used, limit, resetsAt } = quota}
  {@const count = limit === UNLIMITED ? t('meter.usedUnlimited', { used }) : t('meter.used', { used, limit })}
  <div class="pt-meter {quotaLevel(quota)}">
    <span id={labelId} class="quiet">{t('meter.label', { name: name(meter) })}</span>
    <strong>{count}</strong>
    {#if limit !== UNLIMITED}
      <div
        class="track"
        role="meter"
        aria-labelledby={labelId}
        aria-valuemin={0}
        aria-valuemax={limit}
        aria-valuenow={Math.min(used, limit)}
        aria-valuetext={count}
      >
        <div class="fill" style:width="{used >= limit ? 100 : (100 * used) / limit}%"></div>
      </div>
    {/if}
    <span class="quiet">{t('meter.resets', { date: date(resetsAt) })}</span>
  </div>
{/if}

<style>
  .pt-meter {
    --tone: var(--pt-accent, #0b6b4f);
    display: grid;
    gap: 0.4rem;
    color: var(--pt-text, #17211d);
  }
  .low {
    --tone: var(--pt-warning, #a64b00);
  }
  .spent {
    --tone: var(--pt-danger, #b3261e);
  }
  strong {
    font-size: 1.5rem;
    font-weight: 600;
    line-height: 1.2;
  }
  .quiet {
    color: var(--pt-muted, #55615b);
    font-size: 0.875rem;
  }
  .track {
    height: 0.55rem;
    border-radius: 1rem;
    background: var(--pt-border, #dcdad0);
    overflow: hidden;
  }
  .fill {
    height: 100%;
    border-radius: inherit;
    background: var(--tone);
    transition: width 0.3s;
  }
</style>
