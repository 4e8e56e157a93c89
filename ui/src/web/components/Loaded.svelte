<!-- @component Shows data once it is there, a placeholder until then, and a way to retry when it fails. -->
<script lang="ts" generics="T">
  import type { Snippet } from 'svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import { useBilling } from '$lib/svelte/context';

  interface Props {
    resource: { value: T | null | undefined; error: unknown; reload: () => unknown };
    children: Snippet<[T]>;
  }

  let { resource, children }: Props = $props();

  const { t, error } = useBilling().text;
</script>

{#if resource.error}
  <Notice tone="danger" title={error(resource.error)}>
    {#snippet actions()}
      <Button variant="secondary" onclick={() => resource.reload()}>{t('common.retry')}</Button>
    {/snippet}
  </Notice>
{/if}
{#if resource.value}
  {@render children(resource.value)}
{:else if !resource.error}
  <div class="placeholder" role="status" aria-label={t('common.loading')}><span></span><span></span><span></span></div>
{/if}

<style>
  .placeholder {
    display: grid;
    gap: 0.75rem;
    padding-block: 0.5rem;
    animation: pulse 1s ease-in-out infinite alternate;
  }
  span {
    height: 1.1rem;
    border-radius: 6px;
    background: var(--pt-border);
  }
  span:last-child {
    width: 60%;
  }
  @keyframes pulse {
    to {
      opacity: 0.4;
    }
  }
</style>
