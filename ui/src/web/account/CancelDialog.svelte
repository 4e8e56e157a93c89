<!-- @component Says what a cancellation ends, for whom, and what it leaves running. -->
<script lang="ts">
  import type { Subscription } from '$lib';
  import { useBilling } from '$lib/svelte/context';
  import ConfirmDialog from '$web/components/ConfirmDialog.svelte';
  import { date, list, money, t } from '$web/i18n';
  import { Resource } from '$web/resource.svelte';

  let { subscription, onclose }: { subscription: Subscription; onclose: () => void } = $props();

  const billing = useBilling();
  const team = new Resource(() => billing.client.team.get());
  const { id, live, status, provider, periodEnd } = $derived(subscription);

  const ending = $derived.by(() => {
    if (!live || !periodEnd || status === 'past_due') return t('account.cancelTextNow');
    // Digistore24 tells of a minimum term only in its answer to the cancellation.
    return t(provider === 'digistore24' ? 'account.cancelTextTerm' : 'account.cancelText', { date: date(periodEnd) });
  });

  const others = $derived(billing.me?.subscriptions.filter((other) => other.id !== id && other.renews) ?? []);
  // Digistore24 stops a whole order or nothing.
  const mayShareOrder = $derived(provider === 'digistore24' && others.some((other) => other.provider === provider));
  const members = $derived(team.value?.members.filter(({ owner, seated }) => seated && !owner) ?? []);

  const withPrice = ({ name, amount, currency, interval }: Subscription) =>
    billing.localName(name) + (currency && interval ? ` (${money(amount, currency)} ${t(`price.${interval}`)})` : '');
</script>

<ConfirmDialog
  title={t('account.cancelTitle', { name: billing.localName(subscription.name) })}
  text={[
    ending,
    live && members.length > 0 && t('account.cancelMembers', { names: list(members.map(({ email }) => email)) }),
    others.length > 0 && t('account.cancelOthers', { names: list(others.map(withPrice)) }),
    mayShareOrder && t('account.cancelTextOrder'),
  ]}
  confirmLabel={t('account.cancel')}
  confirm={() => billing.client.cancel(id).then(() => billing.refresh())}
  {onclose}
/>
