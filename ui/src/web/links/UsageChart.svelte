<script lang="ts">
  import { useBilling } from '$lib/svelte/context';
  import BarChart from '$web/components/BarChart.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { date, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';

  const DAYS = 30;

  const billing = useBilling();
  const used = $derived(billing.me?.quotas.links?.used);
  const usage = new Resource(async () => (used === undefined ? undefined : billing.client.usage('links', DAYS)));

  // A day is a date with no zone, so it must not shift with the visitor's.
  const dayLabel = (day: string) => date(day, { day: 'numeric', month: 'short', timeZone: 'UTC' });
</script>

<section class="card stack">
  <h2>{t('dashboard.recent', { days: DAYS })}</h2>
  <Loaded resource={usage}>
    {#snippet children(days)}
      <p class="small muted">{t('links.count', { count: days.reduce((sum, day) => sum + day.count, 0) })}</p>
      <BarChart
        label={t('dashboard.recent', { days: DAYS })}
        bars={days.map(({ date, count }) => ({
          label: dayLabel(date),
          value: count,
          text: t('links.count', { count }),
        }))}
      />
    {/snippet}
  </Loaded>
</section>
