<script lang="ts">
  import Check from '@lucide/svelte/icons/check';
  import { goto } from '$app/navigation';
  import Button from '$lib/svelte/Button.svelte';
  import Outcome from '$web/components/Outcome.svelte';
  import { t } from '$web/i18n';
  import { session } from '$web/session.svelte';
  import { HOME, HOME_LABEL } from '$web/destinations';

  let { text, backToApp }: { text: string; backToApp?: string } = $props();

  const READING_TIME_MS = 3000;

  $effect(() => {
    // Browsers open another app only on a click, so that buyer stays here.
    if (backToApp || !session.user) return;
    const timer = setTimeout(() => goto(HOME, { replaceState: true }), READING_TIME_MS);
    return () => clearTimeout(timer);
  });
</script>

<Outcome icon={Check} title={t('success.paid')} {text}>
  {#if backToApp}<Button href={backToApp}>{t('checkout.backToApp')}</Button>{/if}
  <Button variant={backToApp ? 'secondary' : 'primary'} href={HOME}>{t(HOME_LABEL)}</Button>
</Outcome>
