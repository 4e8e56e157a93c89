<script lang="ts">
  import { useBilling } from '$lib/svelte/context';
  import { axisEnd } from './axis';

  interface Props {
    label: string;
    /** Oldest first. */
    bars: { label: string; value: number; text: string }[];
    /** Words a value on the axis. */
    format?: (value: number) => string;
  }

  const { number } = useBilling().text;

  let { label, bars, format = number }: Props = $props();

  const highest = $derived(axisEnd(bars.map((bar) => bar.value)));
</script>

<div class="chart">
  <div class="axis small muted numeric" aria-hidden="true">
    {#each [highest, highest / 2, 0] as value (value)}<span>{format(value)}</span>{/each}
  </div>
  <ol aria-label={label}>
    {#each bars as bar (bar.label)}
      <li title="{bar.label}: {bar.text}">
        <span class="bar" class:empty={bar.value <= 0} style:height="{(100 * bar.value) / highest}%"></span>
        <span class="visually-hidden">{bar.label}: {bar.text}</span>
      </li>
    {/each}
  </ol>
  <div class="ends row spread small muted" aria-hidden="true">
    <span>{bars.at(0)?.label}</span>
    <span>{bars.at(-1)?.label}</span>
  </div>
</div>

<style>
  .chart {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr);
    gap: 0.5rem;
    padding-block-start: 0.5rem;
  }
  .axis {
    display: grid;
    align-content: space-between;
    line-height: 0;
  }
  .ends {
    grid-column: 2;
  }
  ol {
    background: linear-gradient(var(--pt-border) 1px, transparent 0) 0 0 / 100% 50%;
    display: flex;
    gap: min(3px, 0.4%);
    height: 6rem;
  }
  li {
    position: relative;
    display: flex;
    flex: 1;
    align-items: end;
  }
  li:hover {
    background: var(--tint);
  }
  .bar {
    width: 100%;
    min-height: 3px;
    border-radius: 3px 3px 0 0;
    background: var(--pt-accent);
  }
  .empty {
    background: var(--pt-border);
  }
</style>
