<script lang="ts">
  import type { UnclaimedPurchase } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { t } from '$web/i18n';
  import { admin } from './superuser';

  interface Props {
    purchase: UnclaimedPurchase;
    onassigned: () => Promise<void>;
    onclose: () => void;
  }

  let { purchase, onassigned, onclose }: Props = $props();

  const action = new Action();
  let user = $state('');

  async function submit() {
    const { id } = await admin.customer(user.trim());
    await admin.assignPurchase(purchase.id, id);
    await onassigned();
    onclose();
  }
</script>

<Dialog title={t('admin.assignTitle')} {onclose}>
  <Form {action} {submit}>
    <p class="breakable">{t('admin.assignText', { buyer: purchase.email || purchase.reference })}</p>
    <Field label={t('admin.user')} name="user" dir="ltr" required error={action.error} bind:value={user} />
    <div class="row end">
      <Button variant="secondary" onclick={onclose}>{t('common.back')}</Button>
      <Button type="submit" busy={action.busy}>{t('admin.assign')}</Button>
    </div>
  </Form>
</Dialog>
