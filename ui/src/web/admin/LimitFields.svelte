<script lang="ts">
  import type { Meter } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Field from '$web/components/Field.svelte';
  import type { LimitDraft } from './product-draft';

  let { limits = $bindable(), isPlan }: { limits: LimitDraft[]; isPlan: boolean } = $props();

  const { meterName } = useBilling().text;
  const RESETS = { month: 'a month', day: 'a day', billing_period: 'a period', never: 'in all' };

  const unitOf = ({ kind, resets }: Meter) =>
    kind === 'bytes' ? 'in MB' : kind === 'records' ? 'held' : RESETS[resets ?? 'month'];
</script>

<section class="card stack">
  <h2>Limits</h2>
  {#each limits as limit (limit.meter.name)}
    {@const { name, label, kind } = limit.meter}
    <div class="stack tight" role="group" aria-label={meterName(name, label)}>
      <div class="fields">
        <Field
          label="{meterName(name, label)} {unitOf(limit.meter)}"
          inputmode="decimal"
          placeholder={limit.unlimited ? 'Unlimited' : isPlan ? 'As the free plan' : 'No more'}
          disabled={limit.unlimited}
          bind:value={limit.amount}
        />
        {#if isPlan && (kind === 'creates' || kind === 'reported')}
          <Field
            label="Tokens for each extra"
            inputmode="numeric"
            placeholder="Not for sale"
            bind:value={limit.overage}
          />
        {/if}
      </div>
      <label class="row"><input type="checkbox" bind:checked={limit.unlimited} /> Unlimited</label>
    </div>
  {:else}
    <p class="muted">Nothing is metered yet. Add a record to billing_meters.</p>
  {/each}
</section>
