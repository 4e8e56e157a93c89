import { BillingClient } from 'pockettill';
import { button, heading, link, openAdmin, openAs, openDashboard, rows, submitCredentials } from './support/browser';
import { expect, test } from './support/fixtures';
import { submitPaymentForm } from './support/payment-form';

test('an admin grants Pro in PocketBase’s own dashboard', async ({ page, context, demo, user }) => {
  await user.createLinks(10);
  await openAs(page, user, '/dashboard');
  await expect(link(page, 'Upgrade')).toBeVisible();

  const dashboard = await context.newPage();
  await openDashboard(dashboard, demo);
  await dashboard.getByText(user.email).click();
  const status = dashboard.locator('.record-field-input', { hasText: /^subscription_status/ });
  await status.getByLabel('subscription_status').click();
  await status.getByText('pro', { exact: true }).click();
  await button(dashboard, 'Save changes').click();

  await expect(heading(page, 'Pro plan')).toBeVisible();
  await link(page, 'Account').click();
  await expect(page.getByText('Granted by an administrator')).toBeVisible();
});

test('the overview shows revenue, assigns a guest’s purchase and explains a customer', async ({ page, demo, user }) => {
  const { url } = await new BillingClient(demo.connect()).guestCheckout();
  await submitPaymentForm(url, 'guest@example.com');
  const { admin } = new BillingClient(await demo.superuser());
  await expect.poll(async () => (await admin.overview()).unclaimed).toHaveLength(1);

  await openAs(page, user, '/admin');
  await submitCredentials(page, 'Sign in', user.email);
  await expect(page.getByRole('alert')).toHaveText('The email or password is wrong.');
  await openAdmin(page, demo);

  await button(rows(page, 'Unclaimed purchases').filter({ hasText: 'guest@example.com' }), 'Assign').click();
  await page.getByRole('dialog').getByLabel('User’s email or id').fill(user.email);
  await button(page.getByRole('dialog'), 'Assign').click();
  await expect(page.getByRole('dialog')).toBeHidden();
  await expect(rows(page, 'Unclaimed purchases')).toHaveCount(0);
  await expect(page.getByRole('region', { name: 'Monthly recurring revenue, EUR' })).toContainText('€9.99');
  await expect(page.getByRole('row', { name: 'Pro Stripe 1' })).toBeVisible();

  await link(page, 'Customers').click();
  await page.getByLabel('Search').fill('guest@');
  await expect(page.getByRole('row')).toHaveCount(2);
  await link(page, user.email).click();
  await expect(page.getByText('The limits of Pro apply.')).toBeVisible();
  await expect(rows(page, 'Timeline').filter({ hasText: '· Payment' })).toContainText('9.99');

  await test.step('the customer is still signed in beside the superuser', async () => {
    await link(page, 'Links').click();
    await expect(heading(page, 'Pro plan')).toBeVisible();
  });
});

test('an order for an unknown product is shown, and applies on replay once it is mapped', async ({
  page,
  demo,
  user,
}) => {
  const superuser = await demo.superuser();
  const prices = superuser.collection('billing_prices');
  const price = await prices.getFirstListItem('slug = "premium-digistore"');
  const url = `${(await demo.describe()).sandboxUrl}/digistore24/product/${price.provider_price_id}?custom=${user.id}`;
  await prices.update(price.id, { provider_price_id: '1' });
  await submitPaymentForm(url, user.email);
  await expect.poll(async () => (await new BillingClient(superuser).admin.overview()).failedEvents).toHaveLength(1);

  await openAdmin(page, demo);
  await expect(rows(page, 'Failed events')).toContainText(price.provider_price_id);
  await button(page, 'Replay').click();
  await expect(page.getByText('It failed again')).toBeVisible();

  await prices.update(price.id, { provider_price_id: price.provider_price_id });
  await button(page, 'Replay').click();
  await expect(rows(page, 'Failed events')).toHaveCount(0);
  expect(await user.billing.me()).toMatchObject({ plan: 'premium' });
});

test('a frozen account is on hold everywhere, with nothing to buy and its next charge shown', async ({
  page,
  demo,
  user,
}) => {
  await user.createLinks(10);
  await user.buy('pro-monthly');
  await (await demo.superuser()).collection('users').update(user.id, { subscription_status: 'frozen' });

  await openAs(page, user, '/account/subscription');
  await expect(page.getByRole('region', { name: 'Pro' })).toContainText(
    /On hold\s*Still renews: the next charge is due on/,
  );
  await expect(button(page, 'Cancel subscription')).toBeVisible();

  for (const path of ['/account/subscription', '/account/addons', '/dashboard', '/pricing', '/checkout']) {
    await page.goto(path);
    await expect(page.getByText('Contact support to have the hold lifted.')).toBeVisible();
    await expect(page.getByRole('main')).not.toContainText(
      /Active|refunded|Choose|Buy|Upgrade|See plans|Pay with|trial/,
    );
  }
});

test('the overview warns of a refused webhook until one is accepted', async ({ page, demo, user }) => {
  await fetch(`${demo.url}/api/stripe/webhook`, { method: 'POST', body: '{}' });
  await openAdmin(page, demo);
  await expect(page.getByRole('alert')).toContainText('A webhook for Stripe was refused');

  await user.buy('pro-monthly');
  await expect(async () => {
    await button(page, 'Refresh').click();
    await expect(page.getByRole('alert')).toBeHidden({ timeout: 1000 });
  }).toPass({ timeout: 15_000 });
});
