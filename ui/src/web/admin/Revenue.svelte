<script lang="ts">
  import ChartColumn from '@lucide/svelte/icons/chart-column';
  import type { Overview } from '$lib';
  import BarChart from '$web/components/BarChart.svelte';
  import EmptyState from '$web/components/EmptyState.svelte';
  import { date, money, t } from '$web/i18n';

  let { mrr }: { mrr: Overview['mrr'] } = $props();

  const monthLabel = (month: string) => date(`${month}-01`, { month: 'short', year: 'numeric', timeZone: 'UTC' });
</script>

<div class="columns">
  {#each mrr as { currency, points } (currency)}
    {@const label = t('admin.mrr', { currency })}
    <section class="card stack" aria-label={label}>
      <div class="row spread">
        <h2>{label}</h2>
        <p class="figure">{money(points.at(-1)?.amount ?? 0, currency)}</p>
      </div>
      <BarChart
        {label}
        format={(amount) => money(amount, currency)}
        bars={points.map(({ month, amount }) => ({
          label: monthLabel(month),
          value: amount,
          text: money(amount, currency),
        }))}
      />
    </section>
  {:else}
    <div class="card"><EmptyState icon={ChartColumn} text={t('admin.noRevenue')} /></div>
  {/each}
</div>
