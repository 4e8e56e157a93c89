<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { HTMLButtonAttributes } from 'svelte/elements';

  interface Props extends HTMLButtonAttributes {
    variant?: 'primary' | 'secondary' | 'danger';
    /** Renders a link. */
    href?: string;
    download?: string;
    target?: '_blank';
    busy?: boolean;
    children: Snippet;
  }

  let { variant = 'primary', href, download, target, busy = false, children, ...attributes }: Props = $props();
</script>

{#if href}
  <a class="pt-button {variant}" {href} {download} {target}>{@render children()}</a>
{:else}
  <!-- A busy button is not disabled, which would drop the keyboard focus. -->
  <button type="button" class="pt-button {variant}" aria-busy={busy} {...attributes}>{@render children()}</button>
{/if}

<style>
  .pt-button {
    box-sizing: border-box;
    display: inline-flex;
    align-items: center;
    justify-content: center;
    gap: 0.5em;
    min-height: 2.75rem;
    padding: 0.4em 1.1em;
    border: 1px solid transparent;
    border-radius: calc(var(--pt-radius, 14px) * 0.7);
    font: inherit;
    font-weight: 500;
    line-height: 1.2;
    text-align: center;
    text-decoration: none;
    cursor: pointer;
  }
  .primary {
    background: var(--pt-accent, #0b6b4f);
    color: var(--pt-on-accent, #fff);
  }
  .secondary,
  .danger {
    background: var(--pt-surface, #fff);
    border-color: color-mix(in srgb, var(--pt-muted, #55615b) 45%, transparent);
    color: var(--pt-text, #17211d);
  }
  .danger {
    color: var(--pt-danger, #b3261e);
  }
  .primary:hover {
    background: color-mix(in srgb, var(--pt-accent, #0b6b4f) 82%, var(--pt-text, #17211d));
  }
  .secondary:hover,
  .danger:hover {
    border-color: currentColor;
  }
  .pt-button:disabled {
    opacity: 0.55;
    cursor: not-allowed;
  }
  [aria-busy='true'] {
    cursor: progress;
  }
  [aria-busy='true']::before {
    content: '';
    flex: none;
    width: 0.8em;
    height: 0.8em;
    border: 2px solid;
    border-inline-end-color: transparent;
    border-radius: 50%;
    animation: spin 0.8s linear infinite;
  }
  @keyframes spin {
    to {
      rotate: 1turn;
    }
  }
</style>
