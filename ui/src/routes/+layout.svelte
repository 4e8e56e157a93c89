<script lang="ts">
  import '$web/styles/index.css';
  import { onMount, untrack } from 'svelte';
  import { provideBilling } from '$lib/svelte/context';
  import Footer from '$web/components/Footer.svelte';
  import Header from '$web/components/Header.svelte';
  import { billingOptions } from '$web/billing-options';
  import { i18n, t } from '$web/i18n';
  import { pb } from '$web/pocketbase';
  import { session } from '$web/session.svelte';

  let { children } = $props();

  const billing = provideBilling(pb, billingOptions);
  const accountLanguage = $derived(billing.me?.language);

  onMount(() => void session.renew());

  $effect(() => {
    if (accountLanguage) untrack(() => void i18n.follow(accountLanguage));
  });

  $effect(() => {
    if (billing.error?.status === 401) session.signOut();
  });
</script>

<a class="skip" href="#content">{t('nav.skip')}</a>
<Header />
<main id="content" class="container">{@render children()}</main>
<Footer />

<style>
  main {
    flex: 1;
    padding-block: 1rem 4rem;
  }
  .skip {
    position: absolute;
    z-index: 1;
    padding: 0.75rem 1rem;
    background: var(--pt-surface);
  }
  .skip:not(:focus) {
    clip-path: inset(50%);
  }
</style>
