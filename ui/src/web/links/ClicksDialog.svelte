<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { number, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import DayChart from './DayChart.svelte';
  import { fetchClicks, type Link } from './links';

  let { link, onclose }: { link: Link; onclose: () => void } = $props();

  const SHOWN_REFERRERS = 8;

  let period = $state(30);
  const id = $derived(link.id);
  const clicks = new Resource(() => fetchClicks(id, period));

  const hostName = (name: string) => (name === '' ? t('clicks.direct') : name === '*' ? t('clicks.other') : name);
</script>

{#snippet shares(title: string, rows: [name: string, count: number][])}
  {#if rows.length > 0}
    <div class="stack tight">
      <h3>{title}</h3>
      <ul class="small" aria-label={title}>
        {#each rows as [name, count] (name)}
          <li class="entry"><bdi class="breakable">{name}</bdi><span class="numeric">{number(count)}</span></li>
        {/each}
      </ul>
    </div>
  {/if}
{/snippet}

<Dialog title={t('clicks.of', { slug: link.slug })} {onclose}>
  <select class="input" aria-label={t('clicks.period')} bind:value={period}>
    {#each [7, 30, 90] as days (days)}<option value={days}>{t('dashboard.recent', { days })}</option>{/each}
  </select>
  <Loaded resource={clicks}>
    {#snippet children({ days, referrers, devices })}
      <DayChart {days} describe={(count) => t('links.clicks', { count })} />
      {@render shares(
        t('clicks.referrers'),
        referrers.slice(0, SHOWN_REFERRERS).map(({ name, count }) => [hostName(name), count]),
      )}
      {@render shares(
        t('clicks.devices'),
        devices.map(({ name, count }) => [t(`clicks.${name}`), count]),
      )}
    {/snippet}
  </Loaded>
  <Button variant="secondary" onclick={onclose}>{t('common.close')}</Button>
</Dialog>
