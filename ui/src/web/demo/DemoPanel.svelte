<script lang="ts">
  import FlaskConical from '@lucide/svelte/icons/flask-conical';
  import { t } from '$web/i18n';

  let open = $state(false);
  let readingMail = $state(false);
  const id = $props.id();
</script>

<button class="launcher" popovertarget={id}><FlaskConical size={18} />{t('demo.title')}</button>

<div {id} class="card" popover ontoggle={(event) => (open = event.newState === 'open')}>
  {#if open}{#await import('./DemoControls.svelte') then { default: DemoControls }}<DemoControls
        onmail={() => (readingMail = true)}
      />{/await}{/if}
</div>

{#if readingMail}{#await import('./Mailbox.svelte') then { default: Mailbox }}<Mailbox
      onclose={() => (readingMail = false)}
    />{/await}{/if}

<style>
  .launcher,
  [popover] {
    position: fixed;
    inset: auto;
    inset-inline-end: 1rem;
    box-shadow: 0 0.4rem 1.5rem #0003;
  }
  .launcher {
    inset-block-end: 1rem;
    z-index: 1;
    display: flex;
    align-items: center;
    gap: 0.4rem;
    padding: 0.55rem 1rem;
    border: 0;
    border-radius: 2rem;
    background: var(--highlight);
    color: #17211d;
    font-weight: 500;
    cursor: pointer;
  }
  [popover] {
    inset-block-end: 4rem;
    width: min(21rem, 100vw - 2rem);
    max-height: calc(100dvh - 5rem);
    color: var(--pt-text);
  }
</style>
