<script lang="ts">
  import type { CustomerDetails } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';

  let { customer }: { customer: CustomerDetails } = $props();

  const { name, dateTime } = useBilling().text;
  const KINDS = {
    payment: 'Payment',
    failure: 'Failed payment',
    reversal: 'Reversal',
    access: 'Access',
    admin: 'Administrator',
    event: 'Provider event',
    tokens: 'Tokens',
  };
</script>

<section class="card stack">
  <h2>Timeline</h2>
  {#if customer.timeline.length === 0}
    <p class="muted">Nothing has happened yet.</p>
  {:else}
    <ol aria-label="Timeline">
      {#each customer.timeline as { at, kind, text }, index (index)}
        <li class="breakable {kind}">
          <Facts facts={[dateTime(at), KINDS[kind]]} />
          <p><bdi>{text}</bdi></p>
        </li>
      {/each}
    </ol>
  {/if}
  {#if customer.events.length > 0}
    <details>
      <summary>Raw events</summary>
      {#each customer.events as { id, at, provider, type, status, reason, payload } (id)}
        <details class="raw small breakable">
          <summary>{type} · {status}</summary>
          <Facts facts={[dateTime(at), name(provider), reason]} />
          <pre>{payload}</pre>
        </details>
      {/each}
    </details>
  {/if}
</section>

<style>
  li {
    position: relative;
    margin-inline-start: 0.4rem;
    padding-block: 0.4rem;
    padding-inline-start: 1.25rem;
    border-inline-start: 2px solid var(--pt-border);
  }
  li::before {
    content: '';
    position: absolute;
    inset-block-start: 0.75rem;
    inset-inline-start: -6px;
    width: 10px;
    height: 10px;
    border-radius: 50%;
    background: var(--field-border);
  }
  .payment::before {
    background: var(--pt-accent);
  }
  .failure::before {
    background: var(--pt-warning);
  }
  .reversal::before {
    background: var(--pt-danger);
  }
  .raw {
    margin-block-start: 0.5rem;
    margin-inline-start: 1rem;
  }
  pre {
    margin: 0.25rem 0;
    font: 0.8rem var(--mono);
    white-space: pre-wrap;
  }
</style>
