<script lang="ts">
  import type { LucideIcon } from '@lucide/svelte';

  let { icon: Icon, label, onclick }: { icon: LucideIcon; label: string; onclick: () => void } = $props();
</script>

<button type="button" aria-label={label} title={label} {onclick}><Icon size={18} /></button>

<style>
  button {
    display: grid;
    place-items: center;
    width: 2.4rem;
    height: 2.4rem;
    padding: 0;
    border: 0;
    border-radius: 10px;
    background: none;
    color: var(--pt-muted);
    cursor: pointer;
  }
  button:hover {
    background: var(--tint);
    color: var(--pt-accent);
  }
</style>
