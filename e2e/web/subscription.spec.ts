import { button, link, openAs, product } from './support/browser';
import { expect, test } from './support/fixtures';
import { submitPaymentForm } from './support/payment-form';

test('a refunded plan that still renews says when it is charged next', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await demo.refundLatestStripeCharge();
  await openAs(page, user, '/account/subscription');
  await expect(page.getByRole('alert')).toContainText('A payment was refunded or disputed.');
  await expect(page.getByRole('region', { name: 'Pro' })).toContainText(
    /Suspended\s*Still renews: the next charge is due on/,
  );
});

test('a quote that has expired is replaced, and confirmed again', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await openAs(page, user, '/checkout?price=pro-yearly');
  await button(page, 'Pay with Stripe').click();
  const stale = await page.getByText('Due now').innerText();
  await demo.control('advance', { days: 10 });

  await button(page, 'Confirm change').click();
  await expect(page.getByRole('dialog')).toContainText('The amount was out of date');
  await expect(page.getByText('Due now')).not.toHaveText(stale);
  await button(page, 'Confirm change').click();
  await expect(page.getByText('This is on your account.')).toBeVisible();
});

test('an upgrade by bank debit waits for the money, and holds up another change', async ({ page, demo, user }) => {
  await submitPaymentForm((await user.billing.checkout('pro-monthly')).url, user.email, 'Pay by SEPA debit');
  await demo.control('advance', { days: 14 });
  await openAs(page, user, '/pricing');
  await page.getByRole('radio', { name: 'Yearly' }).check();
  await button(page, 'Switch to yearly billing').click();
  await button(page, 'Confirm change').click();
  await expect(page.getByRole('dialog')).toContainText('You keep your current plan until it arrives');
  await button(page, 'Close').click();

  await button(page, 'Switch to Basic').click();
  await button(page, 'Confirm change').click();
  await expect(page.getByRole('alert')).toContainText('An earlier invoice is not paid yet.');
  await button(page, 'Back').click();

  await demo.control('advance', { days: 14 });
  await expect(product(page, 'Pro').getByRole('button')).toBeHidden();
});

test('an upgrade that is declined leads to the invoice, and applies once that is paid', async ({
  page,
  demo,
  user,
}) => {
  await user.buy('pro-monthly');
  const url = `${demo.otherOrigin}/invoice`;
  await openAs(page, user, '/checkout?price=pro-yearly');
  await button(page, 'Pay with Stripe').click();
  await expect(page.getByText('Due now')).toBeVisible();

  // The demo has no control that declines a stored card.
  const json = { status: 402, data: { payment: { code: 'payment_failed', params: { url } } } };
  await page.route('**/change', (route) => route.fulfill({ status: 402, json }));
  await button(page, 'Confirm change').click();
  await expect(link(page, 'Complete the payment')).toHaveAttribute('href', url);

  await user.billing.change((await user.billing.me()).subscriptions[0].id, 'pro-yearly');
  await expect(page.getByRole('dialog')).toBeHidden();
});
