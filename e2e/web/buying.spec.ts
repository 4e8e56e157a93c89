import { BillingClient } from 'pockettill';
import { button, heading, link, openAs, pay, product, rows, shorten, submitCredentials } from './support/browser';
import { expect, test } from './support/fixtures';
import { submitPaymentForm } from './support/payment-form';

test('a token pack pays for links past the quota', async ({ page, user }) => {
  await user.createLinks(10);
  await openAs(page, user, '/pricing');
  const pack = product(page, /^500/);
  await expect(pack).toContainText('Most popular');
  await expect(pack).toContainText(/€0\.\d+ a token/);
  await pack.getByRole('button').click();
  await pay(page, user.email);
  await link(page, 'Go to your links').click();

  await expect(page.getByText('Each extra one costs 5 tokens, and you have 500.')).toBeVisible();
  await shorten(page, 'example.com/eleventh');
  await expect(heading(page, '11 links')).toBeVisible();
  await link(page, 'Account').click();
  await expect(heading(page, '495 tokens')).toBeVisible();
  await expect(rows(page, 'Token history')).toHaveText([/-5\s*Balance 495/, /\+500\s*Balance 500/]);
});

test('an upgrade charges the amount shown, and a downgrade waits for the period to end', async ({
  page,
  demo,
  user,
}) => {
  await user.buy('pro-monthly');
  await demo.control('advance', { days: 10 });
  await openAs(page, user, '/pricing');
  await expect(product(page, 'Pro')).toContainText('Current plan');
  await page.getByRole('radio', { name: 'Yearly' }).check();
  await expect(product(page, 'Pro')).toContainText('€8.25 a month, save 17%');

  await button(page, 'Switch to yearly billing').click();
  const shown = Number((await page.getByText('Due now').innerText()).replace(/[^\d.]/g, ''));
  expect(shown).toBeGreaterThan(99 - 9.99);
  expect(shown).toBeLessThan(99);
  await button(page, 'Confirm change').click();
  await expect(page.getByRole('dialog')).toBeHidden();
  await expect.poll(async () => (await user.billing.payments()).items[0].amount).toBe(Math.round(shown * 100));

  await button(page, 'Switch to Basic').click();
  await expect(page.getByRole('dialog')).toContainText('You keep your current plan until');
  await button(page, 'Confirm change').click();
  await expect(product(page, 'Basic')).toContainText('Starts with your next period.');
  await link(page, 'Account').click();
  await expect(page.getByText('Changes to Basic')).toBeVisible();
  await button(page, 'Keep this plan').click();
  await expect(page.getByText('Changes to Basic')).toBeHidden();
});

test('a guest pays first and claims the purchase by signing up', async ({ page, demo, user }) => {
  const { url, sessionId } = await new BillingClient(demo.connect()).guestCheckout({ plan: 'yearly' });
  await page.goto(url);
  await pay(page, 'payer@example.com');

  await expect(page).toHaveURL(`/login?session_id=${sessionId}`);
  await expect(page.getByText('Your purchase is waiting')).toBeVisible();
  await submitCredentials(page, 'Create account', 'another-address@example.com');
  await expect(heading(page, 'Pro plan')).toBeVisible();

  await openAs(page, user, `/login?session_id=${sessionId}`);
  await expect(page.getByText('This purchase belongs to another account.')).toBeVisible();
});

test('giving up says what stays free, and a bank debit shows as processing until it is paid', async ({
  page,
  demo,
  user,
}) => {
  await openAs(page, user, '/checkout?price=pro-monthly');
  await button(page, 'Pay with Stripe').click();
  await link(page, 'Back').click();
  await expect(page.getByText('10 new links a month')).toBeVisible();

  await link(page, 'See plans').click();
  await button(page, 'Choose Pro').click();
  await pay(page, user.email, 'Pay by SEPA debit');
  await expect(heading(page, 'Your payment is on its way')).toBeVisible();
  expect(await user.billing.me()).toMatchObject({ plan: 'free' });

  await demo.control('advance', { days: 14 });
  await expect(heading(page, 'You are all set')).toBeVisible();
});

test('the success page does not take an unpaid checkout for a paid one', async ({ page, demo, user }) => {
  const { id } = await user.billing.checkout('pro-monthly');
  await demo.control('advance', { days: 2 });
  await openAs(page, user, `/checkout/success?checkout=${id}`);
  await expect(heading(page, 'The payment did not go through')).toBeVisible();
});

test('a return that names no checkout waits on the account, or points to the mail', async ({ page, user }) => {
  await page.goto('/checkout/success');
  await expect(heading(page, 'Check your mail')).toBeVisible();

  await openAs(page, user, '/checkout/success');
  await expect(heading(page, 'Your payment is on its way')).toBeVisible();
  await submitPaymentForm((await user.billing.checkout('premium-digistore')).url, user.email);
  await expect(page.getByText('Your account has the Premium plan')).toBeVisible();
});

test('the buyer chooses Digistore24 for a plan that two providers sell', async ({ page, user }) => {
  await openAs(page, user, '/pricing');
  const basic = product(page, 'Basic');
  await expect(basic).toContainText('14-day free trial');
  await basic.getByLabel('Pay through').selectOption({ label: 'Digistore24 · €4.99' });
  await expect(basic).not.toContainText('free trial');
  await button(basic, 'Choose Basic').click();
  await pay(page, user.email);
  await expect(heading(page, 'You are all set')).toBeVisible();

  await link(page, 'Account').click();
  await expect(page.getByRole('region', { name: 'Basic' })).toContainText('€4.99 a month · Digistore24');
  await expect(link(page, 'Invoice')).toHaveAttribute('href', /^http/);
  expect(await user.billing.me()).toMatchObject({ plan: 'basic', quotas: { links: { limit: 100 } } });
});

test('Lifetime shares its row at any desktop width, and its owner is offered no other plan', async ({ page, user }) => {
  await openAs(page, user, '/pricing');
  const top = async (name: string) => (await product(page, name).boundingBox())?.y;
  for (const width of [800, 1000, 1100, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    expect(await top('Lifetime'), `at ${width} px`).toBe(await top('Premium'));
  }

  await button(page, 'Choose Lifetime').click();
  await pay(page, user.email);
  await link(page, 'Go to your links').click();
  await link(page, 'Account').click();
  await expect(page.getByRole('region', { name: 'Lifetime' })).toContainText('No end date');
  await link(page, 'Pricing').click();
  await expect(product(page, 'Lifetime')).toContainText('Current plan');
  await expect(product(page, 'Basic')).not.toContainText(/free trial|Choose/);
});

test('a guest checkout that names an account opens the portal once its payer returns signed in', async ({
  page,
  demo,
  user,
}) => {
  const { url } = await new BillingClient(demo.connect()).guestCheckout({ plan: 'monthly', uid: user.id });
  const successPage = await submitPaymentForm(url, 'payer@example.com');
  await expect.poll(async () => (await user.billing.me()).subscriptions).toMatchObject([{ can: { portal: false } }]);

  await openAs(page, await demo.signUp('other@example.com'), successPage);
  await expect(heading(page, 'You are all set')).toBeVisible();

  await openAs(page, user, successPage);
  await expect(heading(page, 'You are all set')).toBeVisible();
  await link(page, 'Account').click();
  await expect(button(page, 'Manage billing')).toBeVisible();
});
