<script lang="ts">
  import Coins from '@lucide/svelte/icons/coins';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import { date, number, t } from '$web/i18n';
  import { to } from '$web/site';
  import History from './History.svelte';

  const billing = useBilling();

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
  <History
    label={t('tokens.history')}
    empty={{ icon: Coins, text: t('tokens.empty') }}
    load={(page, perPage) => billing.client.tokenHistory(page, perPage)}
  >
    {#snippet row(entry)}
      <div class="breakable">
        <p><bdi>{billing.localName(entry.description) || t(`tokens.${entry.type}`)}</bdi></p>
        <Facts facts={[date(entry.created), entry.description && t(`tokens.${entry.type}`)]} />
      </div>
      <div class="numeric">
        <p><strong>{number(entry.amount, { signDisplay: 'exceptZero' })}</strong></p>
        <p class="small muted">{t('tokens.after', { balance: entry.balance })}</p>
      </div>
    {/snippet}
  </History>
</section>
