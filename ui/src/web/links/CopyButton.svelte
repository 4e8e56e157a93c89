<script lang="ts">
  import Check from '@lucide/svelte/icons/check';
  import Copy from '@lucide/svelte/icons/copy';
  import Button from '$lib/svelte/Button.svelte';
  import IconButton from '$web/components/IconButton.svelte';
  import { t } from '$web/i18n';

  interface Props {
    text: string;
    /** Where the page shows the text. */
    shownIn?: HTMLElement;
    labelled?: boolean;
  }

  let { text, shownIn, labelled = false }: Props = $props();

  const COPIED_MS = 2000;

  let copied = $state(false);

  async function copy() {
    try {
      await navigator.clipboard.writeText(text);
      copied = true;
      setTimeout(() => (copied = false), COPIED_MS);
    } catch {
      // There is no clipboard over plain http, so leave the address ready to copy by hand.
      if (shownIn) getSelection()?.selectAllChildren(shownIn);
    }
  }
</script>

{#if labelled}
  <Button variant="secondary" onclick={copy}>{t(copied ? 'links.copied' : 'links.copyLink')}</Button>
{:else}
  <IconButton icon={copied ? Check : Copy} label={t('links.copy')} onclick={copy} />
  <span class="visually-hidden" aria-live="polite">{copied ? t('links.copied') : ''}</span>
{/if}
