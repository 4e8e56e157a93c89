<script lang="ts">
  import Receipt from '@lucide/svelte/icons/receipt';
  import { httpUrl, type Payment } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import Facts from '$web/components/Facts.svelte';
  import { date, money, name, t } from '$web/i18n';
  import History from './History.svelte';

  const billing = useBilling();

  function factsOf({ paid_at, provider, tax, currency }: Payment): string[] {
    const facts = [date(paid_at), name(provider)];
    return tax ? [...facts, t('payments.tax', { amount: money(tax, currency) })] : facts;
  }
</script>

<section class="card stack">
  <h2>{t('payments.title')}</h2>
  <History
    label={t('payments.title')}
    empty={{ icon: Receipt, text: t('payments.empty') }}
    load={(page, perPage) => billing.client.payments(page, perPage)}
  >
    {#snippet row(payment)}
      <div class="breakable">
        <p><bdi>{billing.localName(payment.description)}</bdi></p>
        <Facts facts={factsOf(payment)} />
        {#if payment.disputed}<span class="badge danger">{t('payments.disputed')}</span>{/if}
        {#if payment.refunded > 0}
          <span class="badge warning">
            {t('payments.refunded', { amount: money(payment.refunded, payment.currency) })}
          </span>
        {/if}
      </div>
      <div class="numeric">
        <p><strong>{money(payment.amount, payment.currency)}</strong></p>
        {#if httpUrl(payment.receipt_url)}
          <a class="small" href={payment.receipt_url} target="_blank" rel="noreferrer">
            {t('payments.receipt')}
          </a>
        {/if}
      </div>
    {/snippet}
  </History>
</section>
