<script lang="ts">
  import Coins from '@lucide/svelte/icons/coins';
  import { useBilling } from '$lib/svelte/context';
  import EmptyState from '$web/components/EmptyState.svelte';
  import Facts from '$web/components/Facts.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import Pager from '$web/components/Pager.svelte';
  import { date, number, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import { to } from '$web/site';

  const billing = useBilling();
  let page = $state(1);
  // Depends on `me`, which is read again whenever the balance moves.
  const history = new Resource(async () => billing.me && billing.client.tokenHistory(page, 10));
  const packsOnSale = $derived(
    billing.catalog?.products.some(({ kind, prices }) => kind === 'token_pack' && prices.length > 0),
  );
</script>

<section class="card stack">
  <div class="row spread">
    <h2>{t('tokens.count', { count: billing.me?.tokens ?? 0 })}</h2>
    {#if packsOnSale && !billing.me?.member && !billing.me?.onHold}<a href={to('/pricing#tokens')}>
        {t('tokens.buy')}
      </a>{/if}
  </div>
  {#each billing.me?.tokensLapsing ?? [] as { amount, at } (at)}
    <p class="muted">{t('tokens.lapsing', { count: amount, date: date(at) })}</p>
  {/each}
  {#if billing.me?.tokensHeld}<p class="muted">{t('tokens.held', { count: billing.me.tokensHeld })}</p>{/if}
  <Loaded resource={history}>
    {#snippet children({ items, totalPages })}
      {#if items.length === 0}
        <EmptyState icon={Coins} text={t('tokens.empty')} />
      {:else}
        <ul class="divided" aria-label={t('tokens.history')}>
          {#each items as entry (entry.id)}
            <li class="entry">
              <div class="breakable">
                <p><bdi>{billing.localName(entry.description) || t(`tokens.${entry.type}`)}</bdi></p>
                <Facts facts={[date(entry.created), entry.description && t(`tokens.${entry.type}`)]} />
              </div>
              <div class="numeric">
                <p><strong>{number(entry.amount, { signDisplay: 'exceptZero' })}</strong></p>
                <p class="small muted">{t('tokens.after', { balance: entry.balance })}</p>
              </div>
            </li>
          {/each}
        </ul>
        <Pager bind:page pages={totalPages} />
      {/if}
    {/snippet}
  </Loaded>
</section>
