<script lang="ts">
  import Confirmation from '$lib/svelte/Confirmation.svelte';

  interface Props {
    title: string;
    /** One paragraph, or several. Empty ones are left out. */
    text: string | (string | false | undefined)[];
    confirmLabel: string;
    variant?: 'primary' | 'danger';
    confirm: () => Promise<unknown>;
    onclose: () => void;
  }

  let { title, text, confirmLabel, variant = 'danger', confirm, onclose }: Props = $props();
</script>

<Confirmation {title} label={confirmLabel} {variant} confirm={() => confirm().then(onclose)} {onclose}>
  {#each [text].flat().filter(Boolean) as paragraph (paragraph)}<p>{paragraph}</p>{/each}
</Confirmation>
