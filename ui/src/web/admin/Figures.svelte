<script lang="ts">
  import type { Overview } from '$lib';
  import { useBilling } from '$lib/svelte/context';

  let { overview }: { overview: Overview } = $props();

  const billing = useBilling();
  const { number } = billing.text;

  const { subscribers, churn, failedPayments, unclaimed, trials, atLimit } = $derived(overview);
  const planCount = $derived(subscribers.reduce((sum, { kind, count }) => sum + (kind === 'plan' ? count : 0), 0));
  const percent = (rate: number) => number(rate, { style: 'percent', maximumFractionDigits: 1 });
</script>

<dl>
  <div class="card">
    <dt>Subscribers</dt>
    <dd class="figure">{number(planCount)}</dd>
  </div>
  <div class="card">
    <dt>Churn, {churn.days} days</dt>
    <dd class="figure">{percent(churn.rate)}</dd>
    <dd class="small muted">Lost {number(churn.lost)} of {number(churn.start)}</dd>
  </div>
  {#if trials}
    <div class="card">
      <dt>Trial conversion</dt>
      <dd class="figure">{trials.ended > 0 ? percent(trials.rate) : '–'}</dd>
      <dd class="small muted">
        {number(trials.converted)} of {number(trials.ended)} paid, {number(trials.running)} running
      </dd>
    </div>
  {/if}
  <div class="card">
    <dt>At their limit</dt>
    <dd class="figure">{number(atLimit?.count ?? 0)}</dd>
  </div>
  <div class="card">
    <dt>Failed payments</dt>
    <dd class="figure">{number(failedPayments.length)}</dd>
  </div>
  <div class="card">
    <dt>Unclaimed purchases</dt>
    <dd class="figure">{number(unclaimed.length)}</dd>
  </div>
</dl>

<style>
  dl {
    display: grid;
    grid-template-columns: repeat(6, minmax(0, 1fr));
    gap: 1rem;
  }
  dt {
    color: var(--pt-muted);
    font-size: 0.875rem;
  }
  @media (max-width: 64rem) {
    dl {
      grid-template-columns: repeat(2, minmax(0, 1fr));
    }
  }
</style>
