<script lang="ts">
  import { BillingError, type FailedEvent } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Facts from '$web/components/Facts.svelte';
  import WorkList from './WorkList.svelte';

  let { events, onchanged }: { events: FailedEvent[]; onchanged: () => Promise<void> } = $props();

  const billing = useBilling();
  const { admin } = billing.client;
  const { dateTime, name } = billing.text;

  const STATUSES = { failed: 'Failed', flagged: 'Flagged', pending: 'Retrying' };
  const action = new Action();

  async function replay(id: string) {
    const { status, reason } = await admin.replayEvent(id);
    await onchanged();
    if (status !== 'done') throw new BillingError(409, 'event', { code: '', message: `It failed again: ${reason}` });
  }

  const dismiss = (id: string) => admin.dismissEvent(id).then(onchanged);
</script>

<WorkList title="Failed events" items={events} error={action.error}>
  {#snippet item(event)}
    <div class="breakable">
      <p>
        <strong><bdi>{event.type}</bdi></strong>
        <span class="badge {event.status === 'failed' ? 'danger' : 'warning'}">{STATUSES[event.status]}</span>
      </p>
      <p><bdi>{event.reason}</bdi></p>
      <Facts
        facts={[
          name(event.provider),
          event.reference,
          dateTime(event.receivedAt),
          event.attempts === 1 ? '1 attempt' : `${event.attempts} attempts`,
        ]}
      />
    </div>
    <div class="row">
      <Button variant="secondary" onclick={() => action.run(() => replay(event.id))}>Replay</Button>
      <Button variant="secondary" onclick={() => action.run(() => dismiss(event.id))}>Dismiss</Button>
    </div>
  {/snippet}
</WorkList>
