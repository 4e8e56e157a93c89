<script lang="ts">
  import { goto } from '$app/navigation';
  import { page } from '$app/state';
  import Button from '$lib/svelte/Button.svelte';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import { site, to } from '$web/site';

  const links = $derived(
    session.user
      ? [
          ...(site.links ? [{ href: to('/dashboard'), section: to('/dashboard'), label: t('nav.links') }] : []),
          { href: to('/pricing'), section: to('/pricing'), label: t('nav.pricing') },
          { href: to('/account/subscription'), section: to('/account'), label: t('nav.account') },
        ]
      : [{ href: to('/pricing'), section: to('/pricing'), label: t('nav.pricing') }],
  );

  async function signOut() {
    // Leave first, or a page that needs a user would answer with the sign-in form.
    await goto(to('/'));
    session.signOut();
  }
</script>

<header class="container" class:signed-in={session.user}>
  <a class="brand" href={to('/')}><img src={site.logo} alt="" height="32" /><bdi class="breakable">{site.name}</bdi></a>
  <nav aria-label={t('nav.main')}>
    {#each links as { href, section, label } (href)}
      <a {href} aria-current={page.url.pathname.startsWith(section) ? 'page' : undefined}>{label}</a>
    {/each}
  </nav>
  {#if session.user}
    <Button variant="secondary" onclick={signOut}>{t('auth.signOut')}</Button>
  {:else if page.url.pathname !== to('/login')}
    <Button variant="secondary" href={to('/login')}>{t('auth.signIn')}</Button>
  {/if}
</header>

<style>
  header {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    justify-content: space-between;
    gap: 0.5rem;
    min-height: 4.75rem;
    padding-block: 1rem;
  }
  a {
    color: inherit;
    text-decoration: none;
  }
  .brand {
    display: flex;
    flex: 1;
    min-width: 0;
    line-height: 1.1;
    align-items: center;
    gap: 0.55rem;
    font-size: 1.2rem;
    font-weight: 600;
    letter-spacing: -0.02em;
  }
  img {
    max-width: 8rem;
    min-width: 2rem;
    object-fit: contain;
  }
  nav {
    display: flex;
    gap: 0.25rem;
    margin-inline-start: auto;
  }
  nav a {
    padding: 0.6rem clamp(0.5rem, 2vw, 0.9rem);
    border-radius: 10px;
    color: var(--pt-muted);
    font-weight: 500;
    text-align: center;
  }
  nav a:hover,
  nav a[aria-current] {
    background: color-mix(in srgb, var(--pt-text) 7%, transparent);
    color: var(--pt-text);
  }
  @media (max-width: 40rem) {
    .signed-in nav {
      order: 1;
      width: 100%;
    }
    nav a {
      flex: 1;
    }
  }
</style>
