<script lang="ts">
  import '$web/styles/index.css';
  import { onMount } from 'svelte';
  import { provideBilling } from '$lib/svelte/context';
  import Footer from '$web/components/Footer.svelte';
  import Header from '$web/components/Header.svelte';
  import { i18n, t } from '$web/i18n';
  import { pb } from '$web/pocketbase';
  import { session } from '$web/session.svelte';
  import { site, to } from '$web/site';

  let { children } = $props();

  const billing = provideBilling(pb, {
    locale: () => i18n.locale,
    messages: () => i18n.messages,
    returnUrl: () => undefined,
    apiPrefix: site.api,
    signInUrl: (price) => to(price ? `/checkout?price=${encodeURIComponent(price)}` : '/login?mode=signup'),
  });

  onMount(() => void session.renew());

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
