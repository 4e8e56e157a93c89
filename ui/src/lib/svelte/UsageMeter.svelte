<!-- @component How much of a limit is used, and when it resets if it does. -->
<script lang="ts">
  import { UNLIMITED, type Quota } from '../types.js';
  import { useBilling } from './context.js';
  import { isMonthly, quotaLevel } from './quota-level.js';

  let { meter = 'links' }: { meter?: string } = $props();

  const billing = useBilling();
  const { t, meterName, amount, date } = billing.text;
  const labelId = $props.id();
  const quota = $derived(billing.me?.quotas[meter]);

  function describe({ used, limit, kind }: Quota): string {
    if (kind !== 'bytes') return t(limit === UNLIMITED ? 'meter.usedUnlimited' : 'meter.used', { used, limit });
    return t(limit === UNLIMITED ? 'meter.sizeUnlimited' : 'meter.size', {
      used: amount(used, kind),
      limit: amount(limit, kind),
    });
  }
</script>

{#if quota}
  {@const { used, limit, resetsAt, label, resets = 'never' } = quota}
  {@const count = describe(quota)}
  <div class="pt-meter {quotaLevel(quota)}">
    <span id={labelId} class="quiet">
      {t(isMonthly(quota) ? 'meter.label' : 'meter.labelIn', { name: meterName(meter, label), resets })}
    </span>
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
    {#if resetsAt}<span class="quiet">{t('meter.resets', { date: date(resetsAt) })}</span>{/if}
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
