<!-- @component Leads to wherever the subscription's provider lets the buyer change their card. -->
<script lang="ts">
  import { page } from '$app/state';
  import { httpUrl, type Subscription } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import { t } from '$web/i18n';

  let { subscription, label }: { subscription: Subscription; label: string } = $props();

  const billing = useBilling();
  const action = new Action();
  const providerPage = $derived(httpUrl(subscription.links.card));

  // Someone who came from a desktop app needs this very address again to get back to it.
  const returnUrl = $derived(page.url.searchParams.has('returnUrl') ? page.url.href : undefined);
  const openPortal = () => action.run(() => billing.openPortal(subscription.id, returnUrl));
</script>

{#if subscription.can.portal}
  <Button variant="secondary" busy={action.busy} onclick={openPortal}>{label}</Button>
  <ErrorText error={action.error} />
{:else if providerPage}
  <Button variant="secondary" href={providerPage}>{t('account.card')}</Button>
{/if}
