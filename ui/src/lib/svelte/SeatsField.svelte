<script lang="ts">
  import { MAX_SEATS } from '../types.js';
  import { useBilling } from './context.js';

  /** `seats` is null while the field holds no number that can be bought. */
  let { seats = $bindable() }: { seats: number | null | undefined } = $props();

  const { t } = useBilling().text;

  function read({ currentTarget: field }: { currentTarget: HTMLInputElement }) {
    seats = field.validity.valid ? field.valueAsNumber : null;
  }

  function show(field: HTMLInputElement) {
    if (seats && seats !== field.valueAsNumber) field.valueAsNumber = seats;
  }
</script>

<label>
  {t('seats.label')}
  <input
    type="number"
    inputmode="numeric"
    required
    min="1"
    max={MAX_SEATS}
    aria-invalid={seats === null}
    oninput={read}
    {@attach show}
  />
</label>
{#if seats === null}<p>{t('seats.range', { most: MAX_SEATS })}</p>{/if}

<style>
  label {
    display: flex;
    align-items: center;
    gap: 0.75rem;
    font-weight: 500;
  }
  input {
    box-sizing: border-box;
    width: 6rem;
    min-height: 2.75rem;
    padding-inline: 0.75rem;
    border: 1px solid var(--pt-muted, #55615b);
    border-radius: calc(var(--pt-radius, 14px) * 0.7);
    background: var(--pt-surface, #fff);
    color: var(--pt-text, #17211d);
    font: inherit;
  }
  p {
    margin: 0;
  }
</style>
