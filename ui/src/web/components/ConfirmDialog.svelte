<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Dialog from '$lib/svelte/Dialog.svelte';
  import { t } from '$web/i18n';
  import Form from './Form.svelte';

  interface Props {
    title: string;
    text: string;
    confirmLabel: string;
    variant?: 'primary' | 'danger';
    confirm: () => Promise<unknown>;
    onclose: () => void;
  }

  let { title, text, confirmLabel, variant = 'danger', confirm, onclose }: Props = $props();

  const action = new Action();

  async function submit() {
    await confirm();
    onclose();
  }
</script>

<Dialog {title} {onclose}>
  <Form {action} {submit}>
    <p class="breakable">{text}</p>
    <div class="row end">
      <Button variant="secondary" onclick={onclose}>{t('common.back')}</Button>
      <Button {variant} type="submit" busy={action.busy}>{confirmLabel}</Button>
    </div>
  </Form>
</Dialog>
