<script lang="ts">
  import { untrack } from 'svelte';
  import { asQuotaError } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import { quotaLevel } from '$lib/svelte/quota-level';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';
  import { to } from '$web/site';
  import CopyButton from './CopyButton.svelte';
  import { createLink, shortUrl, type Link } from './links';
  import { keepRefusedLink, refusedLink } from './refused-link';

  let { user, oncreated }: { user: string; oncreated: () => void } = $props();

  const billing = useBilling();
  const action = new Action();
  const blank = { url: '', slug: '', title: '' };
  const refused = untrack(() => refusedLink(user));

  let draft = $state({ ...blank, ...refused });
  let kept = $state(refused !== null);
  let showOptions = $state(Boolean(refused?.slug || refused?.title));
  let created = $state.raw<Link>();
  let shownIn = $state<HTMLElement>();

  const quota = $derived(billing.me?.quotas.links);
  const canCreate = $derived(
    quota && (quotaLevel(quota) !== 'spent' || (billing.me?.tokens ?? 0) >= (quota.tokenPrice ?? Infinity)),
  );

  function clear() {
    draft = { ...blank };
    kept = false;
    keepRefusedLink(user, null);
  }

  async function submit() {
    created = undefined;
    try {
      created = await createLink(user, draft);
      clear();
      oncreated();
    } catch (thrown) {
      if (!asQuotaError(thrown)) throw thrown;
      keepRefusedLink(user, draft);
      await billing.refresh();
      kept = true;
    }
  }
</script>

<section class="card">
  <Form {action} {submit}>
    <div class="inline-form">
      <Field
        label={t('links.url')}
        name="url"
        inputmode="url"
        autocapitalize="off"
        autocomplete="off"
        spellcheck="false"
        dir="ltr"
        placeholder="https://example.com/a/long/address"
        required
        error={action.error}
        bind:value={draft.url}
      />
      <Button type="submit" busy={action.busy}>{t('links.shorten')}</Button>
    </div>
    <details bind:open={showOptions}>
      <summary class="small muted">{t('links.options')}</summary>
      <div class="options">
        <Field label={t('links.title')} name="title" dir="auto" error={action.error} bind:value={draft.title} />
        <Field
          label={t('links.slug')}
          name="slug"
          autocapitalize="off"
          dir="ltr"
          error={action.error}
          bind:value={draft.slug}
        />
      </div>
    </details>

    {#if kept && quota}
      <Notice tone={canCreate ? 'info' : 'warning'} title={canCreate ? t('links.keptReady') : t('links.kept')}>
        {canCreate ? t('links.keptReadyText') : t('links.keptText')}
        {#snippet actions()}
          {#if !canCreate && billing.sells && !billing.me?.member && !billing.me?.onHold}
            <span class="phone-only"><Button href={to('/pricing')}>{t('buy.upgrade')}</Button></span>
          {/if}
          <Button variant="secondary" onclick={clear}>{t('links.discard')}</Button>
        {/snippet}
      </Notice>
    {:else if created}
      {@const address = shortUrl(created)}
      <Notice title={t('links.created')}>
        <bdi bind:this={shownIn}>{address}</bdi>
        {#snippet actions()}<CopyButton text={address} {shownIn} labelled />{/snippet}
      </Notice>
    {/if}
  </Form>
</section>

<style>
  /* A wider page has this button in its paywall. */
  @media (min-width: 40.01rem) {
    .phone-only {
      display: none;
    }
  }
  summary {
    width: fit-content;
  }
  .options {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(12rem, 1fr));
    gap: 0.75rem;
    margin-block-start: 0.75rem;
  }
</style>
