<script lang="ts">
  import PricingTable from '$lib/svelte/PricingTable.svelte';
  import SubscriptionCard from '$web/account/SubscriptionCard.svelte';
  import BillingLoaded from '$web/components/BillingLoaded.svelte';
  import LegalNote from '$web/components/LegalNote.svelte';
  import { t } from '$web/i18n';
</script>

<BillingLoaded>
  {#snippet children(me)}
    {#each me.subscriptions.filter(({ kind, status, renews }) => kind === 'addon' && (status !== 'ended' || renews)) as subscription (subscription.id)}
      <SubscriptionCard {subscription} />
    {/each}

    <section class="stack loose">
      <div class="stack tight">
        <h2>{t('addons.available')}</h2>
        <p class="muted">{t('addons.lead')}</p>
      </div>
      <PricingTable kind="addon" />
      <LegalNote />
    </section>
  {/snippet}
</BillingLoaded>

<style>
  section {
    margin-block-start: 0.75rem;
  }
</style>
