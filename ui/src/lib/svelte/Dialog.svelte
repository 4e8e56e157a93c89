<!-- @component A modal that is open for as long as it is rendered. -->
<script lang="ts">
  import { onMount, type Snippet } from 'svelte';

  let { title, onclose, children }: { title: string; onclose: () => void; children: Snippet } = $props();

  const titleId = $props.id();
  let dialog: HTMLDialogElement;

  onMount(() => {
    const opener = (dialog.getRootNode() as Document | ShadowRoot).activeElement as HTMLElement | null;
    dialog.showModal();
    // The browser gives the focus back only to a dialog that is closed, not one that is removed.
    return () => queueMicrotask(() => opener?.focus());
  });
</script>

<dialog bind:this={dialog} aria-labelledby={titleId} {onclose}>
  <h2 id={titleId}>{title}</h2>
  {@render children()}
</dialog>

<style>
  dialog {
    box-sizing: border-box;
    width: min(30rem, 100vw - 2rem);
    margin: auto;
    padding: 1.5rem;
    border: 1px solid var(--pt-border, #dcdad0);
    border-radius: var(--pt-radius, 14px);
    background: var(--pt-surface, #fff);
    color: var(--pt-text, #17211d);
    box-shadow: 0 1.5rem 4rem #0004;
    text-align: start;
  }
  dialog[open] {
    display: grid;
    grid-template-columns: minmax(0, 1fr);
    gap: 1rem;
  }
  dialog::backdrop {
    background: #0a120fa6;
  }
  h2 {
    margin: 0;
    font-size: 1.25rem;
    overflow-wrap: anywhere;
  }
</style>
