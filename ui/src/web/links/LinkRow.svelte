<script lang="ts">
  import Check from '@lucide/svelte/icons/check';
  import Copy from '@lucide/svelte/icons/copy';
  import Pencil from '@lucide/svelte/icons/pencil';
  import Power from '@lucide/svelte/icons/power';
  import QrCode from '@lucide/svelte/icons/qr-code';
  import Trash from '@lucide/svelte/icons/trash';
  import { Action } from '$lib/svelte/action.svelte';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import ConfirmDialog from '$web/components/ConfirmDialog.svelte';
  import IconButton from '$web/components/IconButton.svelte';
  import { date, t } from '$web/i18n';
  import EditLinkDialog from './EditLinkDialog.svelte';
  import { hasExpired } from './expiry';
  import { deleteLink, shortUrl, updateLink, type Link } from './links';
  import QrDialog from './QrDialog.svelte';

  let { link, onchanged }: { link: Link; onchanged: () => Promise<void> } = $props();

  const COPIED_MS = 2000;

  const action = new Action();
  let dialog = $state<'edit' | 'qr' | 'delete'>();
  let copied = $state(false);
  let anchor: HTMLAnchorElement;

  const close = () => (dialog = undefined);
  const toggle = () => action.run(() => updateLink(link.id, { active: !link.active }).then(onchanged));

  async function copy() {
    try {
      await navigator.clipboard.writeText(shortUrl(link));
      copied = true;
      setTimeout(() => (copied = false), COPIED_MS);
    } catch {
      // There is no clipboard over plain http, so leave the address ready to copy by hand.
      getSelection()?.selectAllChildren(anchor);
    }
  }
</script>

<li>
  <div class="words">
    {#if link.title}<p class="title clipped"><bdi>{link.title}</bdi></p>{/if}
    <p class="row">
      <a class="breakable" href={shortUrl(link)} target="_blank" rel="noreferrer external" dir="ltr" bind:this={anchor}>
        <span class="muted">{location.host}/</span>{link.slug}
      </a>
      {#if !link.active}
        <span class="badge">{t('links.off')}</span>
      {:else if hasExpired(link.expires_at)}
        <span class="badge warning">{t('links.expired')}</span>
      {:else if link.expires_at}
        <span class="badge">{t('links.until', { date: date(link.expires_at) })}</span>
      {/if}
    </p>
    <p class="destination small muted clipped" dir="ltr" title={link.url}>{link.url}</p>
    <ErrorText error={action.error} />
  </div>

  <p class="clicks small muted">{t('links.clicks', { count: link.clicks })}</p>
  <div class="buttons" role="group" aria-label={link.slug}>
    <IconButton icon={copied ? Check : Copy} label={t('links.copy')} onclick={copy} />
    <IconButton icon={QrCode} label={t('links.qr')} onclick={() => (dialog = 'qr')} />
    <IconButton icon={Pencil} label={t('links.edit')} onclick={() => (dialog = 'edit')} />
    <IconButton icon={Power} label={link.active ? t('links.switchOff') : t('links.switchOn')} onclick={toggle} />
    <IconButton icon={Trash} label={t('links.delete')} onclick={() => (dialog = 'delete')} />
    <span class="visually-hidden" aria-live="polite">{copied ? t('links.copied') : ''}</span>
  </div>

  {#if dialog === 'qr'}
    <QrDialog {link} onclose={close} />
  {:else if dialog === 'edit'}
    <EditLinkDialog {link} onsaved={onchanged} onclose={close} />
  {:else if dialog === 'delete'}
    <ConfirmDialog
      title={t('links.deleteTitle')}
      text={t('links.deleteText', { slug: link.slug })}
      confirmLabel={t('links.delete')}
      confirm={() => deleteLink(link.id).then(onchanged)}
      onclose={close}
    />
  {/if}
</li>

<style>
  li {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 0.25rem 1rem;
  }
  .words {
    flex: 999 1 18rem;
    min-width: 0;
  }
  .title,
  a {
    font-weight: 500;
    text-decoration: none;
  }
  a:hover {
    text-decoration: underline;
  }
  a span {
    font-weight: 400;
  }
  .clipped {
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  .destination {
    width: fit-content;
    max-width: 100%;
  }
  .clicks {
    flex: 1 0 auto;
  }
  .buttons {
    position: relative;
    display: flex;
  }
</style>
