<script lang="ts">
  interface Props {
    label: string;
    /** Oldest first. */
    bars: { label: string; value: number; text: string }[];
  }

  let { label, bars }: Props = $props();

  const highest = $derived(Math.max(1, ...bars.map((bar) => bar.value)));
</script>

<div class="stack tight">
  <ol aria-label={label}>
    {#each bars as bar (bar.label)}
      <li title="{bar.label}: {bar.text}">
        <span class="bar" class:empty={bar.value <= 0} style:height="{(100 * bar.value) / highest}%"></span>
        <span class="visually-hidden">{bar.label}: {bar.text}</span>
      </li>
    {/each}
  </ol>
  <div class="row spread small muted" aria-hidden="true">
    <span>{bars.at(0)?.label}</span>
    <span>{bars.at(-1)?.label}</span>
  </div>
</div>

<style>
  ol {
    display: flex;
    gap: 3px;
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
