<script lang="ts">
  import type { Snippet } from 'svelte';

  interface Props {
    tone?: 'info' | 'warning' | 'danger';
    title: string;
    children?: Snippet;
    actions?: Snippet;
  }

  let { tone = 'info', title, children, actions }: Props = $props();
</script>

<div class="pt-notice {tone}" role={tone === 'danger' ? 'alert' : 'status'}>
  <div class="words">
    <strong>{title}</strong>
    {#if children}<div>{@render children()}</div>{/if}
  </div>
  {#if actions}<div class="actions">{@render actions()}</div>{/if}
</div>

<style>
  .pt-notice {
    --tone: var(--pt-accent, #0b6b4f);
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0.75rem 1.5rem;
    padding: 1rem 1.25rem;
    border: 1px solid color-mix(in srgb, var(--tone) 40%, transparent);
    border-radius: var(--pt-radius, 14px);
    background: color-mix(in srgb, var(--tone) 9%, var(--pt-surface, #fff));
    color: var(--pt-text, #17211d);
    text-align: start;
  }
  .warning {
    --tone: var(--pt-warning, #a64b00);
  }
  .danger {
    --tone: var(--pt-danger, #b3261e);
  }
  .words {
    flex: 1 1 16rem;
    min-width: 0;
    overflow-wrap: anywhere;
  }
  strong {
    color: var(--tone);
    font-weight: 600;
  }
  .actions {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0.5rem;
  }
</style>
