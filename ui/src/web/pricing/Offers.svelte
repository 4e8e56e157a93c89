<script lang="ts">
  import type { Snippet } from 'svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';

  import PricingTable from '$lib/svelte/PricingTable.svelte';
  import HoldNotice from '$web/account/HoldNotice.svelte';
  import MemberNotice from '$web/account/MemberNotice.svelte';
  import LegalNote from '$web/components/LegalNote.svelte';
  import PageTitle from '$web/components/PageTitle.svelte';
  import { t } from '$web/i18n';
  import { to } from '$web/site';

  let { children }: { children?: Snippet } = $props();

  const billing = useBilling();
  const sells = (kind: string) =>
    billing.catalog?.products.some((product) => product.kind === kind && product.prices.length > 0);
</script>

<div class="sections">
  <section class="stack loose">
    <header class="stack tight">
      <PageTitle title={t('pricing.title')} />
      <p class="muted">{t('pricing.lead')}</p>
    </header>
    <HoldNotice />
    <MemberNotice />
    {@render children?.()}
    <h2 class="visually-hidden">{t('pricing.plans')}</h2>
    <PricingTable />
    {#if billing.sells}<div class="legal"><LegalNote /></div>{/if}
  </section>

  {#if sells('token_pack')}
    <section id="tokens" class="stack loose">
      <header class="stack tight">
        <h2 class="figure">{t('pricing.packs')}</h2>
        <p class="muted">{t('pricing.packsLead')}</p>
      </header>
      <PricingTable kind="token_pack" />
    </section>
  {/if}

  {#if sells('addon')}
    <section class="card row spread">
      <div class="stack tight">
        <h2>{t('addons.title')}</h2>
        <p class="muted">{t('addons.lead')}</p>
      </div>
      <Button variant="secondary" href={to('/account/addons')}>{t('addons.browse')}</Button>
    </section>
  {/if}
</div>

<style>
  .legal {
    justify-self: center;
  }
  .legal:empty {
    display: none;
  }
  .sections {
    display: grid;
    gap: 3.5rem;
    padding-block-start: 1rem;
  }
  header {
    text-align: center;
  }
</style>
