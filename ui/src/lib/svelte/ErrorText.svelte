<script lang="ts">
  import { useBilling } from './context.js';

  let { error }: { error: unknown } = $props();

  const { text } = useBilling();
</script>

{#if error}
  <p role="alert">{text.error(error)}</p>
{/if}

<style>
  p {
    margin: 0;
    color: var(--pt-danger, #b3261e);
    font-size: 0.925rem;
  }
</style>
