<!-- @component The way back to a desktop app, offered only once the server has allowed its address. -->
<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import { appLink } from '$web/destinations';
  import { describeError, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';

  let { returnUrl }: { returnUrl: string } = $props();

  const billing = useBilling();
  const allowed = new Resource(() => billing.client.checkReturnUrl(returnUrl));
  const href = $derived(appLink(allowed.value));
</script>

{#if allowed.error}
  <Notice tone="warning" title={describeError(allowed.error)} />
{:else if href}
  <Notice title={t('account.fromApp')}>
    {#snippet actions()}<Button {href}>{t('checkout.backToApp')}</Button>{/snippet}
  </Notice>
{/if}
