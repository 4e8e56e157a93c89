<script lang="ts">
  import type { HTMLInputAttributes } from 'svelte/elements';
  import type { BillingError } from '$lib';

  interface Props extends HTMLInputAttributes {
    label: string;
    value: string;
    hint?: string;
    /** The form's error. The field is marked when the error is about its `name`. */
    error?: BillingError;
  }

  let { label, value = $bindable(), hint, error, ...attributes }: Props = $props();

  const id = $props.id();
</script>

<div class="stack tight">
  <label for={id}>{label}</label>
  <input
    {id}
    class="input"
    aria-invalid={error ? error.subject === attributes.name : undefined}
    aria-describedby={hint ? `${id}-hint` : undefined}
    bind:value
    {...attributes}
  />
  {#if hint}<p id="{id}-hint" class="small muted">{hint}</p>{/if}
</div>

<style>
  label {
    font-size: 0.9rem;
    font-weight: 500;
  }
</style>
