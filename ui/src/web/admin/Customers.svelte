<script module lang="ts">
  // Kept between visits, so that coming back from a customer shows the same search.
  const filter = $state({ search: '', plan: '', status: '' });
</script>

<script lang="ts">
  import Users from '@lucide/svelte/icons/users';
  import type { CustomerList } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import EmptyState from '$web/components/EmptyState.svelte';
  import Facts from '$web/components/Facts.svelte';
  import Field from '$web/components/Field.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { Resource } from '$web/resource.svelte';
  import { pathTo } from './paths';
  import Select from './Select.svelte';
  import { STATUSES } from './statuses';
  import Unclaimed from './Unclaimed.svelte';

  const TYPING_PAUSE_MS = 250;

  const billing = useBilling();
  const { admin } = billing.client;
  const catalog = new Resource(() => admin.catalog());
  const plans = $derived(catalog.value?.products.filter(({ kind }) => kind === 'plan') ?? []);
  const list = new Resource(() => admin.customers({ ...filter }));
  const paging = new Action();
  let typed = $state(filter.search);

  $effect(() => {
    const search = typed;
    const timer = setTimeout(() => (filter.search = search), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  });

  async function showMore(shown: CustomerList) {
    const { items, next } = await admin.customers({ ...filter, after: shown.next });
    if (list.value === shown) list.value = { ...shown, items: [...shown.items, ...items], next };
  }
</script>

<div class="filters">
  <Field
    label="Search"
    type="search"
    maxlength={200}
    placeholder="Address, name, company or a provider’s id"
    bind:value={typed}
  />
  <Select
    label="Plan"
    options={[['', 'Any'], ...plans.map(({ slug, name }): [string, string] => [slug, name])]}
    bind:value={filter.plan}
  />
  <Select
    label="Status"
    options={[['', 'Any'], ...Object.entries(STATUSES).map(([status, { label }]): [string, string] => [status, label])]}
    bind:value={filter.status}
  />
</div>

<Loaded resource={list}>
  {#snippet children(shown)}
    {#if shown.unclaimed.length > 0}<Unclaimed purchases={shown.unclaimed} onchanged={list.reload} />{/if}
    {#if shown.items.length === 0}
      <EmptyState icon={Users} text="No user matches." />
    {:else}
      <table aria-label="Customers">
        <thead>
          <tr>
            <th scope="col">Customer</th>
            <th scope="col">Plan</th>
            <th scope="col">Status</th>
            <th scope="col" class="numeric wide">Tokens</th>
          </tr>
        </thead>
        <tbody>
          {#each shown.items as { id, email, name, company, plan, status, cancelled, tokens } (id)}
            <tr>
              <td class="breakable">
                <a href={pathTo('customers', id)}><bdi>{email || id}</bdi></a>
                <Facts facts={[name, company]} />
              </td>
              <td><bdi>{billing.productName(plan)}</bdi></td>
              <td>
                <span class="badge {STATUSES[status]?.tone}">{STATUSES[status]?.label ?? status}</span>
                {#if cancelled}<span class="badge warning">Cancelled</span>{/if}
              </td>
              <td class="numeric wide">{billing.text.number(tokens)}</td>
            </tr>
          {/each}
        </tbody>
      </table>
    {/if}
    {#if shown.next}
      <div>
        <Button variant="secondary" busy={paging.busy} onclick={() => paging.run(() => showMore(shown))}>
          Show more
        </Button>
      </div>
      <ErrorText error={paging.error} />
    {/if}
  {/snippet}
</Loaded>

<style>
  .filters {
    display: grid;
    grid-template-columns: 3fr 1fr 1fr;
    gap: 0.75rem;
  }
  @media (max-width: 40rem) {
    .filters {
      grid-template-columns: 1fr 1fr;
    }
    .filters > :global(:first-child) {
      grid-column: span 2;
    }
    th:first-child {
      width: 55%;
    }
    .wide {
      display: none;
    }
  }
</style>
