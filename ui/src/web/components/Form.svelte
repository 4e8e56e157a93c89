<!-- @component A form that submits through an Action, and shows its error underneath. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Action } from '$lib/svelte/action.svelte';
  import ErrorText from '$lib/svelte/ErrorText.svelte';

  let { action, submit, children }: { action: Action; submit: () => Promise<unknown>; children: Snippet } = $props();

  function onsubmit(event: SubmitEvent) {
    event.preventDefault();
    void action.run(submit);
  }
</script>

<form class="stack" {onsubmit}>
  {@render children()}
  <ErrorText error={action.error} />
</form>
