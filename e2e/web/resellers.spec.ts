import { heading, openAs } from './support/browser';
import { expect, test } from './support/fixtures';
import { submitPaymentForm } from './support/payment-form';

test('the buyer of a pack comes back from Digistore24 after its message, and is told it is paid', async ({
  page,
  demo,
  user,
}) => {
  // The demo sells no pack there, so the product that is paid once stands in for one.
  const admin = await demo.superuser();
  const pack = await admin.collection('billing_products').getFirstListItem('slug = "tokens-500"');
  const price = await admin.collection('billing_prices').getFirstListItem('slug = "lifetime-digistore"');
  await admin.collection('billing_prices').update(price.id, { product: pack.id });

  const { id, url } = await user.billing.checkout(price.slug);
  const thankYouPage = new URL(await submitPaymentForm(url, user.email));
  expect(thankYouPage.search).toBe('');
  await user.billing.waitForCheckout(id);

  await openAs(page, user, thankYouPage.pathname);
  await expect(heading(page, 'You are all set')).toBeVisible();
  await expect(page.getByText(/Your order of 500.* is confirmed/)).toBeVisible();
});
