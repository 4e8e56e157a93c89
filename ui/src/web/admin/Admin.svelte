<!-- @component Billing's screens for superusers, in PocketBase's dashboard and at /admin. They are in English, as the dashboard is. -->
<script lang="ts">
  import type PocketBase from 'pocketbase';
  import type { Snippet } from 'svelte';
  import { provideBilling } from '$lib/svelte/context';
  import Catalog from './Catalog.svelte';
  import Customer from './Customer.svelte';
  import Customers from './Customers.svelte';
  import Overview from './Overview.svelte';
  import { pathTo, readPath, type Section } from './paths';
  import Setup from './Setup.svelte';

  let { pb, apiPrefix, corner }: { pb: PocketBase; apiPrefix?: string; corner?: Snippet } = $props();

  // Dates then read as they do in the server's sentences.
  const LOCALE = 'en-GB';
  // svelte-ignore state_referenced_locally
  provideBilling(pb, { apiPrefix, locale: () => LOCALE });

  const SECTIONS: [Section, string][] = [
    ['', 'Overview'],
    ['customers', 'Customers'],
    ['catalog', 'Plans and prices'],
    ['setup', 'Set-up'],
  ];
  let path = $state.raw(readPath(location.hash) ?? { section: '', id: '' });
</script>

<svelte:window onhashchange={() => (path = readPath(location.hash) ?? path)} />

<div class="stack" lang="en" dir="ltr">
  <div class="row spread">
    <h1>Billing</h1>
    {@render corner?.()}
  </div>
  <nav class="tabs" aria-label="Billing">
    {#each SECTIONS as [section, label] (section)}
      <a href={pathTo(section)} aria-current={section === path.section ? 'page' : undefined}>{label}</a>
    {/each}
  </nav>
  {#key path.id}
    {#if path.section === 'customers' && path.id}
      <Customer user={path.id} />
    {:else if path.section === 'customers'}
      <Customers />
    {:else if path.section === 'catalog'}
      <Catalog id={path.id} />
    {:else if path.section === 'setup'}
      <Setup />
    {:else}
      <Overview />
    {/if}
  {/key}
</div>
