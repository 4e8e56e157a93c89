<!-- @component A line of small facts. Each is isolated, so that Latin names do not reorder a Hebrew date. -->
<script lang="ts">
  let { facts }: { facts: (string | null)[] } = $props();

  const SEPARATOR = ' · ';
</script>

<p class="small muted">
  {#each facts.filter(Boolean) as fact, index (index)}{index > 0 ? SEPARATOR : ''}<bdi>{fact}</bdi>{/each}
</p>
