<script lang="ts">
  import type { UsageDay } from '$lib';
  import BarChart from '$web/components/BarChart.svelte';
  import { date, t } from '$web/i18n';

  let { days, describe }: { days: UsageDay[]; describe: (count: number) => string } = $props();

  // A day is a date with no zone, so it must not shift with the visitor's.
  const dayLabel = (day: string) => date(day, { day: 'numeric', month: 'short', timeZone: 'UTC' });
</script>

<p class="small muted">{describe(days.reduce((sum, day) => sum + day.count, 0))}</p>
<BarChart
  label={t('dashboard.recent', { days: days.length })}
  bars={days.map(({ date, count }) => ({ label: dayLabel(date), value: count, text: describe(count) }))}
/>
