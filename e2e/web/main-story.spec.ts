import { button, heading, link, openAs, pay, product, rows, shorten, submitCredentials } from './support/browser';
import { expect, test } from './support/fixtures';

test('a visitor signs up, meets the paywall, pays and gets the refused link', async ({ page }) => {
  await page.goto('/');
  await link(page, 'Start for free').click();
  await submitCredentials(page, 'Create account', 'buyer@example.com');
  await expect(page.getByText('No links yet.')).toBeVisible();

  const warning = page.getByText('You are close to this month’s limit');
  for (let n = 1; n <= 10; n++) {
    await shorten(page, `example.com/${n}`);
    await expect(page.getByRole('meter')).toHaveAttribute('aria-valuenow', String(n));
    await expect(rows(page, 'Links')).toHaveCount(n);
    await expect(warning).toBeVisible({ visible: n === 8 || n === 9 });
  }
  await expect(rows(page, 'Last 30 days').last()).toContainText('10 links');

  await shorten(page, 'example.com/eleventh');
  await expect(page.getByText('Not shortened: you are at your limit')).toBeVisible();
  await link(page, 'Upgrade').click();
  await expect(product(page, 'Free')).toContainText('Current plan');
  await button(page, 'Choose Pro').click();
  await pay(page, 'buyer@example.com');

  await expect(heading(page, 'You are all set')).toBeVisible();
  await expect(page).toHaveURL('/dashboard');
  await expect(heading(page, 'Pro plan')).toBeVisible();
  await expect(page.getByText('We kept your address')).toBeVisible();
  await expect(page.getByLabel('Destination')).toHaveValue('example.com/eleventh');
  await button(page, 'Shorten').click();
  await expect(rows(page, 'Links').first()).toContainText('https://example.com/eleventh');
  await page.reload();
  await expect(page.getByLabel('Destination')).toHaveValue('');
});

test('a renewal fails and recovers, and the plan is cancelled, resumed and ended', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await openAs(page, user, '/account/subscription');
  const plan = page.getByRole('region', { name: 'Pro' });
  await expect(plan).toContainText('Renews on');
  await expect(link(rows(page, 'Payments'), 'Receipt')).toHaveAttribute('href', /^http/);

  await button(page, 'Manage billing').click();
  await link(page, 'Back').click();
  await expect(page).toHaveURL(/\/account\/subscription/);

  await button(page, 'Demo').click();
  await page.getByLabel('Fail the next renewal').check();
  await expect(button(page, 'Advance a month')).toHaveAttribute('aria-busy', 'false');
  await button(page, 'Advance a month').click();
  await expect(page.getByRole('alert')).toContainText('Your payment for Pro failed');
  await button(page, 'Read the mail').click();
  await expect(page.getByRole('dialog')).toContainText(user.email);
  await button(page, 'Close').click();

  await button(page, 'Demo').click();
  await button(page, 'Pay failed renewals').click();
  await expect(page.getByRole('alert')).toBeHidden();
  await expect(rows(page, 'Payments')).toHaveCount(2);
  await page.keyboard.press('Escape');

  async function cancel() {
    await button(plan, 'Cancel subscription').click();
    await button(page.getByRole('dialog'), 'Cancel subscription').click();
    await expect(plan).toContainText('Ends on');
  }
  await cancel();
  await button(plan, 'Resume subscription').click();
  await expect(plan).toContainText('Renews on');
  await cancel();

  await demo.control('advance', { months: 1, days: 4 });
  await expect(page.getByText('Your previous plan has ended.')).toBeVisible();
});

test('an open tab changes by itself when a payment lands, also after a change of user', async ({
  page,
  demo,
  user,
}) => {
  await openAs(page, await demo.signUp('earlier@example.com'), '/dashboard');
  await expect(heading(page, 'Free plan')).toBeVisible();
  await button(page, 'Sign out').click();
  await link(page, 'Sign in').click();
  await user.createLinks(10);
  await submitCredentials(page, 'Sign in', user.email);
  await expect(link(page, 'Upgrade')).toBeVisible();

  await user.buy('pro-monthly');
  await expect(heading(page, 'Pro plan')).toBeVisible();
  await expect(link(page, 'Upgrade')).toBeHidden();
});
