<script lang="ts">
  import type { Customer } from '$lib';
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import Notice from '$lib/svelte/Notice.svelte';
  import Facts from '$web/components/Facts.svelte';
  import Field from '$web/components/Field.svelte';
  import Form from '$web/components/Form.svelte';
  import { dateTime, t } from '$web/i18n';
  import LinkDialog from './LinkDialog.svelte';
  import { admin } from './superuser';

  const billing = useBilling();
  const action = new Action();
  let query = $state('');
  let customer = $state.raw<Customer>();
  let linking = $state(false);
  let section: HTMLElement;

  async function submit() {
    customer = undefined;
    customer = await admin.customer(query.trim());
  }

  export async function show(user: string) {
    query = user;
    await action.run(submit);
    section.querySelector('input')?.focus();
    section.scrollIntoView();
  }
</script>

<section class="card stack" bind:this={section}>
  <h2>{t('admin.customer')}</h2>
  <Form {action} {submit}>
    <div class="inline-form">
      <Field label={t('admin.user')} name="user" dir="ltr" required error={action.error} bind:value={query} />
      <Button type="submit" busy={action.busy}>{t('admin.lookUp')}</Button>
    </div>
  </Form>

  {#if customer}
    {@const { status, plan, tokens } = customer.state}
    <Notice tone={status === 'past_due' || status === 'frozen' ? 'warning' : 'info'} title={customer.email}>
      <p><bdi>{customer.explanation}</bdi></p>
      <Facts facts={[billing.productName(plan), t('tokens.count', { count: tokens })]} />
      {#snippet actions()}<Button variant="secondary" onclick={() => (linking = true)}>
          {t('admin.link')}
        </Button>{/snippet}
    </Notice>
    {#if linking}<LinkDialog
        {customer}
        onlinked={(linked) => (customer = linked)}
        onclose={() => (linking = false)}
      />{/if}
    <ol aria-label={t('admin.timeline')}>
      {#each customer.timeline as { at, kind, text }, index (index)}
        <li class="breakable {kind}">
          <Facts facts={[dateTime(at), t(`timeline.${kind}`)]} />
          <p><bdi>{text}</bdi></p>
        </li>
      {/each}
    </ol>
  {/if}
</section>

<style>
  li {
    position: relative;
    margin-inline-start: 0.4rem;
    padding-block: 0.4rem;
    padding-inline-start: 1.25rem;
    border-inline-start: 2px solid var(--pt-border);
  }
  li::before {
    content: '';
    position: absolute;
    inset-block-start: 0.75rem;
    inset-inline-start: -6px;
    width: 10px;
    height: 10px;
    border-radius: 50%;
    background: var(--field-border);
  }
  .payment::before {
    background: var(--pt-accent);
  }
  .reversal::before {
    background: var(--pt-danger);
  }
</style>
