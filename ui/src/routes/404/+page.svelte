<script lang="ts">
  import NotFound from '$web/components/NotFound.svelte';
</script>

<NotFound />
