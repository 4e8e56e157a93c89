<!-- @component Shows an add-on's amount before a stored card is charged for it. -->
<script lang="ts">
  import type { Price, Product } from '../types.js';
  import Confirmation from './Confirmation.svelte';
  import { useBilling } from './context.js';

  let {
    product,
    price,
    returnUrl,
    onclose,
  }: { product: Product; price: Price; returnUrl?: string; onclose: () => void } = $props();

  const billing = useBilling();
  const { t, money, tax } = billing.text;
  const amount = $derived(money(price.amount, price.currency));
</script>

<Confirmation
  title={t('buy.addon', { name: product.name })}
  label={t('charge.confirm', { amount })}
  confirm={() => billing.buy(product, price, returnUrl).then(onclose)}
  {onclose}
>
  <p class="due">{amount} {t(`price.${price.interval}`)}</p>
  <p>{tax(price)}</p>
  <p>{t('charge.text', { interval: price.interval })}</p>
</Confirmation>
