<!-- @component A whole page that says one thing: what happened, and where to go next. -->
<script lang="ts">
  import type { LucideIcon } from '@lucide/svelte';
  import type { Snippet } from 'svelte';
  import PageTitle from './PageTitle.svelte';

  interface Props {
    icon: LucideIcon;
    tone?: 'good' | 'waiting' | 'danger';
    title: string;
    text?: string;
    children?: Snippet;
  }

  let { icon: Icon, tone = 'good', title, text, children }: Props = $props();
</script>

<section class="card narrow stack loose">
  <span class="icon {tone}"><Icon size={30} /></span>
  <div class="stack" aria-live="polite">
    <PageTitle {title} />
    {#if text}<p class="muted breakable">{text}</p>{/if}
  </div>
  {#if children}<div class="stack">{@render children()}</div>{/if}
</section>

<style>
  section {
    padding-block: 2.25rem 1.75rem;
    text-align: center;
  }
  .icon {
    --tone: var(--pt-accent);
    display: grid;
    justify-self: center;
    padding: 1rem;
    border-radius: 50%;
    background: color-mix(in srgb, var(--tone) 13%, transparent);
    color: var(--tone);
  }
  .waiting {
    --tone: var(--pt-warning);
  }
  .danger {
    --tone: var(--pt-danger);
  }
</style>
