<script lang="ts">
  import Button from '$lib/svelte/Button.svelte';
  import Field from '$web/components/Field.svelte';
  import type { FeatureDraft } from './product-draft';
  import Select from './Select.svelte';

  let { features = $bindable() }: { features: FeatureDraft[] } = $props();

  let name = $state('');
  let type = $state('boolean');

  function add() {
    const key = name.trim();
    if (key && !features.some((feature) => feature.name === key))
      features.push({ name: key, type: type as FeatureDraft['type'], on: true, text: '' });
    name = '';
  }

  function onkeydown(event: KeyboardEvent) {
    if (event.key !== 'Enter') return;
    event.preventDefault();
    add();
  }
</script>

<section class="card stack">
  <h2>Features</h2>
  {#each features as feature (feature.name)}
    {#if feature.type === 'boolean'}
      <label class="row breakable"><input type="checkbox" bind:checked={feature.on} /> {feature.name}</label>
    {:else}
      <Field label={feature.name} placeholder="Not included" bind:value={feature.text} />
    {/if}
  {/each}
  <div class="inline-form">
    <Field label="Another feature" placeholder="priority_support" {onkeydown} bind:value={name} />
    <Select
      label="Type"
      options={[
        ['boolean', 'On or off'],
        ['number', 'Number'],
        ['string', 'Text'],
      ]}
      bind:value={type}
    />
    <Button variant="secondary" onclick={add}>Add the feature</Button>
  </div>
</section>
