<script lang="ts">
  interface Props {
    label: string;
    value: string;
    /** Values with their labels. */
    options: [string, string][];
    disabled?: boolean;
  }

  let { label, value = $bindable(), options, disabled }: Props = $props();

  const id = $props.id();
</script>

<div class="stack tight">
  <label for={id}>{label}</label>
  <select {id} class="input" {disabled} bind:value>
    {#each options as [option, text] (option)}<option value={option}>{text}</option>{/each}
  </select>
</div>

<style>
  label {
    font-size: 0.9rem;
    font-weight: 500;
  }
</style>
