<script lang="ts">
  import { site } from '$web/site';

  let { title }: { title: string } = $props();
</script>

<svelte:head><title>{title} · {site.name}</title></svelte:head>

<h1>{title}</h1>
