<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import { fetchQrCode, shortUrl, type Link } from './links';
  import { saveFile } from './save-file';

  let { link, onclose }: { link: Link; onclose: () => void } = $props();

  const action = new Action();
  const id = $derived(link.id);
  const png = new Resource(() => fetchQrCode(id, 'png'));

  function show(image: HTMLImageElement, content: Blob) {
    const url = (image.src = URL.createObjectURL(content));
    return () => URL.revokeObjectURL(url);
  }

  const saveSvg = () => action.run(async () => saveFile(await fetchQrCode(id, 'svg'), `${link.slug}.svg`));
</script>

<Dialog title={t('links.qr')} {onclose}>
  <Loaded resource={png}>
    {#snippet children(content)}
      <img alt={shortUrl(link)} width="240" height="240" {@attach (image) => show(image, content)} />
      <div class="row formats">
        <Button onclick={() => saveFile(content, `${link.slug}.png`)}>{t('links.download', { format: 'PNG' })}</Button>
        <Button busy={action.busy} onclick={saveSvg}>{t('links.download', { format: 'SVG' })}</Button>
      </div>
    {/snippet}
  </Loaded>
  <ErrorText error={action.error} />
  <Button variant="secondary" onclick={onclose}>{t('common.close')}</Button>
</Dialog>

<style>
  img {
    justify-self: center;
    border-radius: 10px;
    background: #fff;
  }
  .formats {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(11rem, 1fr));
  }
</style>
