<!-- @component What recurring revenue gained in each month, above the line, and what it lost, below. -->
<script lang="ts">
  import type { RevenueMovement } from '$lib/admin-types';
  import { useBilling } from '$lib/svelte/context';
  import { axisEnd } from '$web/components/axis';

  type Month = Partial<RevenueMovement> & { label: string };

  let { currency, months }: { currency: string; months: Month[] } = $props();

  const { money, name } = useBilling().text;
  const GAINS = ['expanded', 'new'] as const;
  const LOSSES = ['contracted', 'lost'] as const;
  const KINDS = ['new', 'expanded', 'contracted', 'lost'] as const;

  const sum = (month: Month, kinds: readonly (keyof RevenueMovement)[]) =>
    kinds.reduce((total, kind) => total + (month[kind] ?? 0), 0);
  const highest = $derived(axisEnd(months.flatMap((month) => [sum(month, GAINS), sum(month, LOSSES)])));
  const title = $derived(`Changes by month, ${currency}`);
</script>

<section class="card stack" aria-label={title}>
  <div class="row spread">
    <h2>{title}</h2>
    <ul class="row small muted" aria-hidden="true">
      {#each KINDS as kind (kind)}<li><span class="key {kind}"></span> {name(kind)}</li>{/each}
    </ul>
  </div>
  <div class="chart" aria-hidden="true">
    <div class="axis small muted numeric">
      {#each [highest, 0, -highest] as value (value)}<span>{money(value, currency)}</span>{/each}
    </div>
    <div class="months">
      {#each months as month (month.label)}
        <div class="month" title={month.label}>
          {#each [GAINS, LOSSES] as kinds, index (index)}
            <div class="half">
              {#each kinds as kind (kind)}<span class={kind} style:height="{(100 * (month[kind] ?? 0)) / highest}%"
                ></span>{/each}
            </div>
          {/each}
        </div>
      {/each}
    </div>
    <div class="ends row spread small muted"><span>{months.at(0)?.label}</span><span>{months.at(-1)?.label}</span></div>
  </div>
  <details>
    <summary class="small">Show the amounts</summary>
    <table>
      <thead>
        <tr>
          <th scope="col">Month</th>
          {#each KINDS as kind (kind)}<th scope="col" class="numeric">{name(kind)}</th>{/each}
        </tr>
      </thead>
      <tbody>
        {#each months.toReversed() as month (month.label)}
          <tr>
            <td>{month.label}</td>
            {#each KINDS as kind (kind)}<td class="numeric">{money(month[kind] ?? 0, currency)}</td>{/each}
          </tr>
        {/each}
      </tbody>
    </table>
  </details>
</section>

<style>
  .chart {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr);
    gap: 0.5rem;
  }
  .axis {
    display: grid;
    align-content: space-between;
    line-height: 0;
  }
  .ends {
    grid-column: 2;
  }
  .months {
    display: flex;
    gap: 3px;
    height: 6rem;
    border-block-end: 1px solid var(--pt-border);
    background: linear-gradient(var(--pt-border) 1px, transparent 0) 0 0 / 100% 50%;
  }
  .month {
    flex: 1;
  }
  .half {
    display: flex;
    flex-direction: column;
    height: 50%;
  }
  .half:first-child {
    justify-content: end;
  }
  .key {
    display: inline-block;
    width: 0.7em;
    height: 0.7em;
    border-radius: 2px;
  }
  .new {
    background: var(--pt-accent);
  }
  .expanded {
    background: color-mix(in srgb, var(--pt-accent) 45%, var(--pt-surface));
  }
  .contracted {
    background: color-mix(in srgb, var(--pt-danger) 45%, var(--pt-surface));
  }
  .lost {
    background: var(--pt-danger);
  }
  details {
    overflow-x: auto;
  }
  th,
  td {
    padding: 0.3rem;
    font-size: 0.8rem;
  }
</style>
