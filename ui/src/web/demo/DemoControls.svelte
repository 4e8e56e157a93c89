<script lang="ts">
  import { Action } from '$lib/svelte/action.svelte';
  import Button from '$lib/svelte/Button.svelte';
  import { useBilling } from '$lib/svelte/context';
  import ErrorText from '$lib/svelte/ErrorText.svelte';
  import Loaded from '$web/components/Loaded.svelte';
  import { date, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';
  import { to } from '$web/site';
  import { demo, type DemoState } from './demo';

  let { onmail }: { onmail: () => void } = $props();

  const billing = useBilling();
  const action = new Action();
  const sandbox = new Resource(demo.state);

  function apply(step: () => Promise<DemoState>) {
    return action.run(async () => {
      sandbox.value = await step();
      await billing.refresh();
    });
  }
</script>

<div class="stack">
  <Loaded resource={sandbox}>
    {#snippet children({ now, failNextRenewal, sandboxUrl, user, superuser })}
      <div>
        <h2 aria-live="polite">{t('demo.today', { date: date(now) })}</h2>
        <p class="muted">{t('demo.text')}</p>
      </div>
      <label class="row">
        <input
          type="checkbox"
          checked={failNextRenewal}
          onchange={() => apply(() => demo.failNextRenewal(!failNextRenewal))}
        />
        {t('demo.fail')}
      </label>
      <div class="stack tight">
        <Button busy={action.busy} onclick={() => apply(demo.advanceMonth)}>{t('demo.advance')}</Button>
        <Button variant="secondary" onclick={() => apply(demo.retryPayments)}>{t('demo.retry')}</Button>
        <Button variant="secondary" onclick={() => apply(demo.fillYear)}>{t('demo.fill')}</Button>
        <Button variant="secondary" href={sandboxUrl} target="_blank">{t('demo.sandbox')}</Button>
        <Button variant="secondary" onclick={onmail}>{t('demo.mail')}</Button>
      </div>
      <ErrorText error={action.error} />
      <dl class="breakable">
        <dt><a href={to('/login')}>{t('demo.user')}</a></dt>
        <dd><bdi>{user.email} · {user.password}</bdi></dd>
        <dt><a href={to('/admin')}>{t('demo.superuser')}</a></dt>
        <dd><bdi>{superuser.email} · {superuser.password}</bdi></dd>
      </dl>
    {/snippet}
  </Loaded>
</div>

<style>
  input {
    width: 1.15rem;
    height: 1.15rem;
    margin: 0;
    accent-color: var(--pt-accent);
  }
  dd + dt {
    margin-block-start: 0.4rem;
  }
</style>
