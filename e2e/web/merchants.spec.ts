import { button, openAs } from './support/browser';
import type { Demo, User } from './support/demo';
import { expect, test } from './support/fixtures';

async function sell(demo: Demo, user: User, terms: Record<string, string>): Promise<string> {
  const customer = await demo.atStripe('customers', { email: user.email, 'metadata[user_id]': user.id });
  return (await demo.atStripe('subscriptions', { customer: customer.id, ...terms })).id;
}

test('a yen subscriber of a euro price sees yen in the preview and on the account', async ({ page, demo, user }) => {
  await demo.atStripe('prices/price_basic_monthly', { 'currency_options[jpy][unit_amount]': '800' });
  await demo.atStripe('prices/price_pro_monthly', { 'currency_options[jpy][unit_amount]': '4000' });
  await sell(demo, user, { 'items[0][price]': 'price_pro_monthly', currency: 'jpy' });
  await openAs(page, user, '/pricing');
  await button(page, 'Switch to Basic').click();
  await expect(page.getByRole('dialog')).toContainText(/Due now: ¥0.*After that you pay ¥800 a month/s);
  await button(page, 'Confirm change').click();
  await expect(page.getByRole('dialog')).toBeHidden();

  await page.goto('/account/subscription');
  await expect(page.getByRole('region', { name: 'Pro' })).toContainText(/Basic \(¥800 a month\).*¥4,000 a month/s);
});

test('the account shows units, a due date, tax and a pause', async ({ page, demo, user }) => {
  const vat = await demo.atStripe('tax_rates', { display_name: 'VAT', percentage: '20', inclusive: 'false' });
  const id = await sell(demo, user, {
    'items[0][price]': 'price_pro_monthly',
    'items[0][quantity]': '10',
    'default_tax_rates[0]': vat.id,
    collection_method: 'send_invoice',
    days_until_due: '14',
  });
  await openAs(page, user, '/account/subscription');
  const card = page.getByRole('region', { name: 'Pro' });
  await expect(card).toContainText(/10 units\s*Active.*The invoice is due on.*€119\.88 a month/s);

  await demo.atStripe(`invoices/${(await demo.atStripe(`subscriptions/${id}`)).latest_invoice}/pay`, {});
  await demo.atStripe(`subscriptions/${id}`, { 'pause_collection[behavior]': 'void' });
  await expect(card).toContainText(/Paused\s*You keep it, and are not charged for now/);
  await expect(page.getByRole('list', { name: 'Payments' })).toContainText('includes €19.98 tax');
});

test('the pricing page says whether tax is included', async ({ page, demo }) => {
  const prices = (await demo.superuser()).collection('billing_prices');
  for (const [slug, tax_behavior] of [
    ['pro-monthly', 'inclusive'],
    ['tokens-100', 'exclusive'],
  ]) {
    await prices.update((await prices.getFirstListItem(`slug = '${slug}'`)).id, { tax_behavior });
  }
  await page.goto('/pricing');
  await expect(page.getByRole('article', { name: 'Pro' })).toContainText('including tax');
  await expect(page.getByRole('article', { name: '100 tokens' })).toContainText('plus tax');
});
