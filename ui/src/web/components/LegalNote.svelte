<!-- @component The legal pages, beside a button that commits to something. They open apart, so that no form is lost. -->
<script lang="ts">
  import { t } from '$web/i18n';
  import { site } from '$web/site';
</script>

{#if site.legal.length > 0}
  <p class="row small muted" role="note">
    {t('legal.before')}
    {#each site.legal as { page, url } (page)}<a href={url} target="_blank" rel="external">
        {t(`legal.${page}`)}
      </a>{/each}
  </p>
{/if}
