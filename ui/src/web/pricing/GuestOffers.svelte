<!-- @component The offers for someone whom a link names, whoever is signed in to this browser. -->
<script lang="ts">
  import PocketBase, { BaseAuthStore } from 'pocketbase';
  import { provideBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import { billingOptions } from '$web/billing-options';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import Offers from './Offers.svelte';

  let { uid, email }: { uid?: string; email?: string } = $props();

  provideBilling(new PocketBase('/', new BaseAuthStore()), { ...billingOptions, guest: () => ({ uid, email }) });
</script>

<Offers>
  {#if uid}
    <!-- Anyone can write such a link, and its address says nothing of whose account the id is. -->
    <Notice tone={session.user ? 'warning' : 'info'} title={t(session.user ? 'pricing.forOther' : 'pricing.forLinked')}>
      {t('pricing.forLinkedText', { id: uid })}
    </Notice>
  {/if}
</Offers>
