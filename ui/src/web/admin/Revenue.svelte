<script lang="ts">
  import ChartColumn from '@lucide/svelte/icons/chart-column';
  import type { Overview } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import BarChart from '$web/components/BarChart.svelte';
  import EmptyState from '$web/components/EmptyState.svelte';
  import Movements from './Movements.svelte';

  let { mrr }: { mrr: Overview['mrr'] } = $props();

  const billing = useBilling();
  const { date, money } = billing.text;

  const monthLabel = (month: string) => date(`${month}-01`, { month: 'short', year: 'numeric', timeZone: 'UTC' });
</script>

{#each mrr as { currency, points } (currency)}
  {@const label = `Monthly recurring revenue, ${currency}`}
  <div class="columns">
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
    <Movements {currency} months={points.map((point) => ({ ...point, label: monthLabel(point.month) }))} />
  </div>
{:else}
  <div class="card"><EmptyState icon={ChartColumn} text="Recurring revenue shows here after the first sale." /></div>
{/each}
