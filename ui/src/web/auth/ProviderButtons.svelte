<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import { t } from '$web/i18n';
  import type { SignIn } from './sign-in.svelte';

  let { flow }: { flow: SignIn } = $props();

  let error = $state.raw<unknown>();

  // No button waits for the result, since none comes when the visitor closes the provider's window.
  function open(provider: string) {
    error = undefined;
    flow.withProvider(provider).catch((thrown) => {
      if (!thrown.cause?.isAbort) error = thrown;
    });
  }
</script>

{#if flow.providers.length > 0}
  <div class="stack tight">
    {#each flow.providers as { name, displayName } (name)}
      <Button variant="secondary" onclick={() => open(name)}>
        {t('auth.withProvider', { provider: displayName })}
      </Button>
    {/each}
    <ErrorText {error} />
  </div>
{/if}
