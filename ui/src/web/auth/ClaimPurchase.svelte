<script lang="ts">
  import CircleAlert from '@lucide/svelte/icons/circle-alert';
  import Hourglass from '@lucide/svelte/icons/hourglass';
  import { onMount } from 'svelte';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Outcome from '$web/components/Outcome.svelte';
  import { describeError, t } from '$web/i18n';
  import { HOME, HOME_LABEL } from '$web/destinations';

  let { sessionId, onclaimed }: { sessionId: string; onclaimed: () => void } = $props();

  const billing = useBilling();
  const action = new Action();

  async function claim() {
    if (!(await action.run(() => billing.client.claim(sessionId)))) return;
    await billing.refresh();
    onclaimed();
  }

  onMount(claim);
</script>

{#if action.error}
  <Outcome icon={CircleAlert} tone="danger" title={t('claim.failed')} text={describeError(action.error)}>
    {#if action.error.code !== 'already_claimed'}<Button onclick={claim}>{t('common.retry')}</Button>{/if}
    <Button variant="secondary" href={HOME}>{t(HOME_LABEL)}</Button>
  </Outcome>
{:else}
  <Outcome icon={Hourglass} tone="waiting" title={t('claim.claiming')} />
{/if}
