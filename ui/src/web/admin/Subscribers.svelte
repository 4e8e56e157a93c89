<script lang="ts">
  import Users from '@lucide/svelte/icons/users';
  import type { Overview } from '$lib';
  import EmptyState from '$web/components/EmptyState.svelte';
  import { name, number, t } from '$web/i18n';

  let { subscribers }: { subscribers: Overview['subscribers'] } = $props();
</script>

<section class="card stack">
  <h2>{t('admin.byProduct')}</h2>
  {#if subscribers.length === 0}
    <EmptyState icon={Users} text={t('admin.noSubscribers')} />
  {:else}
    <table>
      <thead>
        <tr>
          <th scope="col">{t('admin.product')}</th>
          <th scope="col">{t('admin.provider')}</th>
          <th scope="col" class="numeric">{t('admin.subscribers')}</th>
        </tr>
      </thead>
      <tbody>
        {#each subscribers as row (`${row.product} ${row.provider}`)}
          <tr>
            <td><bdi>{row.name}</bdi></td>
            <td>{name(row.provider)}</td>
            <td class="numeric">{number(row.count)}</td>
          </tr>
        {/each}
      </tbody>
    </table>
  {/if}
</section>
