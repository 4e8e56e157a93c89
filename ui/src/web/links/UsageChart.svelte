<script lang="ts">
  import { useBilling } from '$lib/svelte/context';

  import Loaded from '$web/components/Loaded.svelte';
  import { t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';

  import DayChart from './DayChart.svelte';

  const DAYS = 30;

  const billing = useBilling();
  const used = $derived(billing.me?.quotas.links?.used);
  const usage = new Resource(async () => (used === undefined ? undefined : billing.client.usage('links', DAYS)));
</script>

<section class="card stack">
  <h2>{t('dashboard.recent', { days: DAYS })}</h2>
  <Loaded resource={usage}>
    {#snippet children(days)}
      <DayChart {days} describe={(count) => t('links.count', { count })} />
    {/snippet}
  </Loaded>
</section>
