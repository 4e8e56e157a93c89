<script lang="ts">
  import Receipt from '@lucide/svelte/icons/receipt';
  import { httpUrl, type Payment } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import EmptyState from '$web/components/EmptyState.svelte';
  import Facts from '$web/components/Facts.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import Pager from '$web/components/Pager.svelte';
  import { date, money, name, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';

  const billing = useBilling();
  let page = $state(1);
  // Depends on `me`, which is read again whenever a payment lands.
  const payments = new Resource(async () => billing.me && billing.client.payments(page, 10));

  function factsOf({ paid_at, provider, tax, currency }: Payment): string[] {
    const facts = [date(paid_at), name(provider)];
    return tax ? [...facts, t('payments.tax', { amount: money(tax, currency) })] : facts;
  }
</script>

<section class="card stack">
  <h2>{t('payments.title')}</h2>
  <Loaded resource={payments}>
    {#snippet children({ items, totalPages })}
      {#if items.length === 0}
        <EmptyState icon={Receipt} text={t('payments.empty')} />
      {:else}
        <ul class="divided" aria-label={t('payments.title')}>
          {#each items as payment (payment.id)}
            <li class="entry">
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
            </li>
          {/each}
        </ul>
        <Pager bind:page pages={totalPages} />
      {/if}
    {/snippet}
  </Loaded>
</section>
