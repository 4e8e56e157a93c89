<script lang="ts">
  import { UNLIMITED, type Quota } from '$lib';
  import { useBilling } from '$lib/svelte/context';

  let { quotas }: { quotas: Record<string, Quota> } = $props();

  const { amount, meterName, date } = useBilling().text;
</script>

<section class="card stack" aria-label="Usage">
  <h2>Usage</h2>
  {#each Object.entries(quotas) as [meter, { label, kind, used, limit, resetsAt }] (meter)}
    <div class="stack tight">
      <p class="entry">
        <span>{meterName(meter, label)}</span>
        <strong>{amount(used, kind)}{limit === UNLIMITED ? ', no limit' : ` of ${amount(limit, kind)}`}</strong>
      </p>
      {#if limit > 0}<progress aria-label={meterName(meter, label)} value={used} max={limit}></progress>{/if}
      {#if resetsAt}<p class="small muted">Resets on {date(resetsAt)}</p>{/if}
    </div>
  {:else}
    <p class="muted">Nothing is metered.</p>
  {/each}
</section>

<style>
  progress {
    width: 100%;
    accent-color: var(--pt-accent);
  }
</style>
