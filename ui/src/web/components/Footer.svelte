<script lang="ts">
  import Languages from '@lucide/svelte/icons/languages';
  import { useBilling } from '$lib/svelte/context';
  import { t } from '$web/i18n';
  import { site } from '$web/site';
  import LanguageSelect from './LanguageSelect.svelte';
  import SupportLink from './SupportLink.svelte';

  const billing = useBilling();
</script>

<footer class="container row spread small muted">
  <div class="row about">
    <bdi class="breakable">{site.name}</bdi>
    <SupportLink />
    {#each site.legal as { page, url } (page)}<a href={url} rel="external">{t(`legal.${page}`)}</a>{/each}
  </div>
  <div class="row">
    {#if billing.catalog?.demo}
      {#await import('$web/demo/DemoPanel.svelte') then { default: DemoPanel }}<DemoPanel />{/await}
    {/if}
    <Languages size={18} />
    <LanguageSelect aria-label={t('footer.language')} />
  </div>
</footer>

<style>
  footer {
    padding-block: 1.25rem 4.25rem;
    border-block-start: 1px solid var(--pt-border);
  }
  .about {
    gap: 0.5rem 1rem;
  }
  .about :global(a) {
    color: inherit;
  }
  footer :global(select) {
    width: auto;
    min-height: 2.25rem;
    color: var(--pt-text);
  }
</style>
