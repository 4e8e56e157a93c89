<script lang="ts">
  import Users from '@lucide/svelte/icons/users';
  import type { Overview } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import EmptyState from '$web/components/EmptyState.svelte';

  let { subscribers }: { subscribers: Overview['subscribers'] } = $props();

  const billing = useBilling();
  const { name, number } = billing.text;
</script>

<section class="card stack">
  <h2>Subscribers by product</h2>
  {#if subscribers.length === 0}
    <EmptyState icon={Users} text="No subscribers yet." />
  {:else}
    <table>
      <thead>
        <tr>
          <th scope="col">Product</th>
          <th scope="col">Provider</th>
          <th scope="col" class="numeric">Subscribers</th>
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
