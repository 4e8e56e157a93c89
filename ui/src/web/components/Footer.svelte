<script lang="ts">
  import Languages from '@lucide/svelte/icons/languages';
  import { useBilling } from '$lib/svelte/context';
  import { i18n, t } from '$web/i18n';
  import { LANGUAGES } from '$web/i18n/languages';

  const billing = useBilling();
</script>

<footer class="container row spread small muted">
  <p>{t('footer.tagline')}</p>
  <div class="row">
    {#if billing.catalog?.demo}
      {#await import('$web/demo/DemoPanel.svelte') then { default: DemoPanel }}<DemoPanel />{/await}
    {/if}
    <Languages size={18} />
    <select
      class="input"
      aria-label={t('footer.language')}
      value={i18n.language}
      onchange={(event) => i18n.choose(event.currentTarget.value)}
    >
      {#each Object.entries(LANGUAGES) as [language, label] (language)}
        <option value={language} lang={language}>{label}</option>
      {/each}
    </select>
  </div>
</footer>

<style>
  footer {
    padding-block: 1.25rem 4.25rem;
    border-block-start: 1px solid var(--pt-border);
  }
  select {
    width: auto;
    min-height: 2.25rem;
    color: var(--pt-text);
  }
</style>
