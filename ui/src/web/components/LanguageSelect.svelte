<!-- @component Chooses the language of the pages, and of a signed-in user's mail. -->
<script lang="ts">
  import type { HTMLSelectAttributes } from 'svelte/elements';
  import { Action } from '$lib/svelte/action.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import { i18n } from '$web/i18n';
  import { LANGUAGES } from '$web/i18n/languages';

  let attributes: HTMLSelectAttributes = $props();

  const billing = useBilling();
  const action = new Action();

  async function choose(language: string) {
    await i18n.choose(language);
    if (billing.me) await action.run(() => billing.client.setLanguage(language));
  }
</script>

<select class="input" value={i18n.language} onchange={(event) => choose(event.currentTarget.value)} {...attributes}>
  {#each Object.entries(LANGUAGES) as [language, label] (language)}
    <option value={language} lang={language}>{label}</option>
  {/each}
</select>
<ErrorText error={action.error} />
