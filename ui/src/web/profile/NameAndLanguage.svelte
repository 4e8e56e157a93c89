<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import Notice from '$lib/svelte/Notice.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import LanguageSelect from '$web/components/LanguageSelect.svelte';
  import { t } from '$web/i18n';
  import { pb, users } from '$web/pocketbase';

  const action = new Action();
  const id = $props.id();
  const record = pb.authStore.record!;
  let name = $state<string>(record.name);
  let saved = $state<string>();

  async function submit() {
    saved = (await users.update(record.id, { name })).name;
  }
</script>

<section class="card stack">
  <h2>{t('profile.about')}</h2>
  <!-- An app's own users may have no such field. -->
  {#if typeof record.name === 'string'}
    <Form {action} {submit}>
      <Field
        label={t('profile.name')}
        name="name"
        autocomplete="name"
        dir="auto"
        error={action.error}
        bind:value={name}
      />
      {#if saved === name}<Notice title={t('profile.saved')} />{/if}
      <div><Button type="submit" busy={action.busy}>{t('common.save')}</Button></div>
    </Form>
  {/if}
  <div class="stack tight">
    <label for={id}>{t('profile.language')}</label>
    <LanguageSelect {id} />
  </div>
</section>
