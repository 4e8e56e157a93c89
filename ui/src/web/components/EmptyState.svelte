<script lang="ts">
  import type { LucideIcon } from '@lucide/svelte';

  let { icon: Icon, text }: { icon: LucideIcon; text: string } = $props();
</script>

<div class="muted">
  <span><Icon size={22} /></span>
  <p>{text}</p>
</div>

<style>
  div {
    display: grid;
    justify-items: center;
    gap: 0.6rem;
    padding: 1.5rem 1rem;
    text-align: center;
  }
  span {
    display: grid;
    padding: 0.7rem;
    border-radius: 50%;
    background: var(--tint);
    color: var(--pt-accent);
  }
</style>
