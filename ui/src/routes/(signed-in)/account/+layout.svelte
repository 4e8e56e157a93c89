<script lang="ts">
  import { page } from '$app/state';
  import MemberNotice from '$web/account/MemberNotice.svelte';
  import PaymentNotice from '$web/account/PaymentNotice.svelte';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import { site, to } from '$web/site';

  let { children } = $props();

  const tabs = $derived([
    { href: to('/account/subscription'), label: t('account.plan') },
    { href: to('/account/addons'), label: t('addons.title') },
    { href: to('/account/team'), label: t('team.title') },
    { href: to('/account/profile'), label: t('profile.title') },
  ]);
  const current = $derived(tabs.find(({ href }) => page.url.pathname.startsWith(href)));
</script>

<svelte:head><title>{current?.label} · {site.name}</title></svelte:head>

<div class="stack">
  <div class="stack tight">
    <h1>{t('nav.account')}</h1>
    <p class="muted breakable"><bdi>{session.user?.email}</bdi></p>
  </div>
  <nav class="tabs" aria-label={t('nav.account')}>
    {#each tabs as tab (tab.href)}
      <a href={tab.href} aria-current={tab === current ? 'page' : undefined}>{tab.label}</a>
    {/each}
  </nav>
  <PaymentNotice />
  <MemberNotice />
  {@render children()}
</div>
