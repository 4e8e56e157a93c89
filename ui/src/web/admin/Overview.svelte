<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { dateTime, name, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import CustomerLookup from './CustomerLookup.svelte';
  import FailedEvents from './FailedEvents.svelte';
  import FailedPayments from './FailedPayments.svelte';
  import Figures from './Figures.svelte';
  import Revenue from './Revenue.svelte';
  import Subscribers from './Subscribers.svelte';
  import { admin, superuser } from './superuser';
  import Unclaimed from './Unclaimed.svelte';

  const overview = new Resource(() => admin.overview());
  let lookup: CustomerLookup;
</script>

<div class="stack">
  <div class="row spread">
    <PageTitle title={t('admin.title')} />
    <div class="row">
      <Button variant="secondary" onclick={overview.reload}>{t('admin.refresh')}</Button>
      <Button variant="secondary" onclick={() => superuser.authStore.clear()}>{t('admin.signOut')}</Button>
    </div>
  </div>

  <Loaded resource={overview}>
    {#snippet children(data)}
      {#each data.refusedWebhooks as { provider, at } (provider)}
        <Notice tone="danger" title={t('admin.refused', { provider: name(provider) })}>
          {t('admin.refusedText', { date: dateTime(at) })}
        </Notice>
      {/each}
      {#if data.stuckEvents > 0}
        <Notice tone="danger" title={t('admin.stuck', { count: data.stuckEvents })}>{t('admin.stuckText')}</Notice>
      {/if}
      <Figures overview={data} />
      <Revenue mrr={data.mrr} />
      <div class="columns">
        <Subscribers subscribers={data.subscribers} />
        <FailedPayments payments={data.failedPayments} onlookup={(user) => lookup.show(user)} />
      </div>
      <div class="columns">
        <Unclaimed purchases={data.unclaimed} onchanged={overview.reload} />
        <FailedEvents events={data.failedEvents} onchanged={overview.reload} />
      </div>
    {/snippet}
  </Loaded>
  <CustomerLookup bind:this={lookup} />
</div>
