<!-- @component A dialog that says what a step will do, and takes it on a click. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import { Action } from './action.svelte.js';
  import Button from './Button.svelte';
  import { useBilling } from './context.js';
  import Dialog from './Dialog.svelte';
  import ErrorText from './ErrorText.svelte';

  interface Props {
    title: string;
    label: string;
    variant?: 'primary' | 'danger';
    disabled?: boolean;
    confirm: () => Promise<unknown>;
    onclose: () => void;
    children: Snippet;
  }

  let { title, label, variant, disabled, confirm, onclose, children }: Props = $props();

  const { t } = useBilling().text;
  const action = new Action();
</script>

<Dialog {title} {onclose}>
  <div class="words">{@render children()}</div>
  <ErrorText error={action.error} />
  <div class="buttons">
    <Button variant="secondary" onclick={onclose}>{t('common.back')}</Button>
    <Button {variant} {disabled} busy={action.busy} onclick={() => action.run(confirm)}>{label}</Button>
  </div>
</Dialog>

<style>
  .words {
    display: grid;
    gap: 0.75rem;
    overflow-wrap: anywhere;
  }
  .words :global(p) {
    margin: 0;
  }
  .words :global(.due) {
    font-size: 1.25rem;
    font-weight: 600;
  }
  .buttons {
    display: flex;
    flex-wrap: wrap;
    justify-content: end;
    gap: 0.5rem;
  }
</style>
