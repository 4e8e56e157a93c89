<script lang="ts">
  import { site } from '$web/site';
</script>

{#if site.support}<a class="breakable" href="mailto:{site.support}">{site.support}</a>{/if}
