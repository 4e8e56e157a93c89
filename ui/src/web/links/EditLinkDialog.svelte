<script lang="ts">
  import { untrack } from 'svelte';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';
  import { fromLocalInput, toLocalInput } from './expiry';
  import { updateLink, type Link } from './links';

  let { link, onsaved, onclose }: { link: Link; onsaved: () => Promise<void>; onclose: () => void } = $props();

  const action = new Action();
  let { url, slug, title } = $state(untrack(() => link));
  let expiry = $state(untrack(() => toLocalInput(link.expires_at)));

  async function submit() {
    await updateLink(link.id, { url, slug, title, expires_at: fromLocalInput(expiry) });
    await onsaved();
    onclose();
  }
</script>

<Dialog title={t('links.editTitle')} {onclose}>
  <Form {action} {submit}>
    {@const error = action.error}
    <Field label={t('links.url')} name="url" inputmode="url" dir="ltr" required {error} bind:value={url} />
    <Field label={t('links.title')} name="title" dir="auto" {error} bind:value={title} />
    <Field
      label={t('links.slug')}
      name="slug"
      hint={t('links.slugHint')}
      dir="ltr"
      required
      {error}
      bind:value={slug}
    />
    <Field label={t('links.expiry')} name="expires_at" type="datetime-local" {error} bind:value={expiry} />
    <div class="row end">
      <Button variant="secondary" onclick={onclose}>{t('common.back')}</Button>
      <Button type="submit" busy={action.busy}>{t('common.save')}</Button>
    </div>
  </Form>
</Dialog>
