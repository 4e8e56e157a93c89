<script lang="ts">
  import { BillingError, type FailedEvent } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Facts from '$web/components/Facts.svelte';
  import { dateTime, name, t } from '$web/i18n';
  import { admin } from './superuser';
  import WorkList from './WorkList.svelte';

  let { events, onchanged }: { events: FailedEvent[]; onchanged: () => Promise<void> } = $props();

  const action = new Action();

  async function replay(id: string) {
    const { status, reason } = await admin.replayEvent(id);
    await onchanged();
    if (status !== 'done')
      throw new BillingError(409, 'event', { code: '', message: t('admin.failedAgain', { reason }) });
  }

  const dismiss = (id: string) => admin.dismissEvent(id).then(onchanged);
</script>

<WorkList title={t('admin.failedEvents')} items={events} error={action.error}>
  {#snippet item(event)}
    <div class="breakable">
      <p>
        <strong><bdi>{event.type}</bdi></strong>
        <span class="badge {event.status === 'failed' ? 'danger' : 'warning'}">{t(`event.${event.status}`)}</span>
      </p>
      <p><bdi>{event.reason}</bdi></p>
      <Facts
        facts={[
          name(event.provider),
          event.reference,
          dateTime(event.receivedAt),
          t('admin.attempts', { count: event.attempts }),
        ]}
      />
    </div>
    <div class="row">
      <Button variant="secondary" onclick={() => action.run(() => replay(event.id))}>{t('admin.replay')}</Button>
      <Button variant="secondary" onclick={() => action.run(() => dismiss(event.id))}>{t('admin.dismiss')}</Button>
    </div>
  {/snippet}
</WorkList>
