<script lang="ts">
  import ChartColumn from '@lucide/svelte/icons/chart-column';
  import Pencil from '@lucide/svelte/icons/pencil';
  import Power from '@lucide/svelte/icons/power';
  import QrCode from '@lucide/svelte/icons/qr-code';
  import Trash from '@lucide/svelte/icons/trash';
  import { Action } from '$lib/svelte/action.svelte';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import ConfirmDialog from '$web/components/ConfirmDialog.svelte';
  import IconButton from '$web/components/IconButton.svelte';
  import { date, t } from '$web/i18n';
  import ClicksDialog from './ClicksDialog.svelte';
  import CopyButton from './CopyButton.svelte';
  import EditLinkDialog from './EditLinkDialog.svelte';
  import { hasExpired } from './expiry';
  import { deleteLink, shortUrl, updateLink, type Link } from './links';
  import QrDialog from './QrDialog.svelte';

  let { link, onchanged }: { link: Link; onchanged: () => Promise<void> } = $props();

  const action = new Action();
  let dialog = $state<'edit' | 'clicks' | 'qr' | 'delete'>();
  let anchor = $state<HTMLAnchorElement>();

  const close = () => (dialog = undefined);
  const toggle = () => action.run(() => updateLink(link.id, { active: !link.active }).then(onchanged));
</script>

<li>
  <div class="words">
    {#if link.title}<p class="title clipped"><bdi>{link.title}</bdi></p>{/if}
    <p class="row">
      <a class="breakable" href={shortUrl(link)} target="_blank" rel="noreferrer external" dir="ltr" bind:this={anchor}>
        <span class="muted">{location.host}/</span>{link.slug}
      </a>
      {#if link.locked_by_admin || link.blocked}
        <span class="badge danger">{t('links.blocked')}</span>
      {:else if !link.active}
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
    <CopyButton text={shortUrl(link)} shownIn={anchor} />
    <IconButton icon={ChartColumn} label={t('clicks.title')} onclick={() => (dialog = 'clicks')} />
    <IconButton icon={QrCode} label={t('links.qr')} onclick={() => (dialog = 'qr')} />
    <IconButton icon={Pencil} label={t('links.edit')} onclick={() => (dialog = 'edit')} />
    {#if !link.locked_by_admin}
      <IconButton icon={Power} label={link.active ? t('links.switchOff') : t('links.switchOn')} onclick={toggle} />
      <IconButton icon={Trash} label={t('links.delete')} onclick={() => (dialog = 'delete')} />
    {/if}
  </div>

  {#if dialog === 'qr'}
    <QrDialog {link} onclose={close} />
  {:else if dialog === 'clicks'}
    <ClicksDialog {link} onclose={close} />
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
