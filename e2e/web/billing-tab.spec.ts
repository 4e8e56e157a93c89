import type { Page } from '@playwright/test';
import { BillingClient } from 'pockettill';
import { audit } from './support/audit';
import { button, heading, link, openAs, openDashboard, product, rows } from './support/browser';
import { expect, test } from './support/fixtures';

const TAB = '.billing-page';

async function confirm(page: Page, effect: string): Promise<void> {
  const dialog = page.getByRole('dialog');
  await expect(dialog.getByRole('status')).toContainText(effect);
  await button(dialog, 'Confirm').click();
  await expect(dialog).toBeHidden();
}

test('from a user’s record, an admin refunds, adjusts, grants, cancels and freezes', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await openDashboard(page, demo);
  await page.getByText(user.email).click();
  await link(page, 'Open billing').click();
  await expect(heading(page, user.email)).toBeVisible();
  await expect(link(rows(page, 'Payments'), 'Open at Stripe')).toHaveAttribute('href', /dashboard\.stripe\.com/);

  await button(rows(page, 'Payments'), 'Refund').click();
  await page.getByLabel('Amount in EUR').fill('2.50');
  await button(page, 'Preview').dblclick();
  await expect(page.getByRole('dialog').getByRole('status')).toBeVisible();
  await audit(page, TAB);
  expect((await user.billing.payments()).items).toMatchObject([{ refunded: 0 }]);
  await confirm(page, '€2.50 of the €9.99');
  await expect(rows(page, 'Payments')).toContainText('€2.50 refunded');

  await test.step('an adjustment whose answer is lost counts once', async () => {
    const before = (await user.billing.me()).tokens;
    await button(page, 'Adjust tokens').click();
    await page.getByLabel('Tokens', { exact: true }).fill('40');
    await button(page, 'Preview').click();
    await expect(button(page, 'Confirm')).toBeVisible();
    await page.route('**/tokens', (route) => route.fetch().then(() => route.abort()), { times: 1 });
    await button(page, 'Confirm').click();
    await expect(page.getByRole('alert')).toContainText('cannot be reached');
    await confirm(page, `to ${before + 40} tokens`);
    expect((await user.billing.me()).tokens).toBe(before + 40);
  });

  await button(rows(page, 'Subscriptions'), 'Cancel').click();
  await button(page, 'Preview').click();
  await confirm(page, 'Pro lasts until');
  await expect(rows(page, 'Timeline').filter({ hasText: 'Cancelled; Pro ends on' })).toHaveCount(1);

  await button(page, 'Grant').click();
  await page.getByLabel('Product').selectOption({ label: 'Premium' });
  await page.getByLabel('Last day').fill('2099-03-01');
  await button(page, 'Preview').click();
  await confirm(page, 'Premium is granted until the end of 1 Mar 2099');

  await button(page, 'Read again').click();
  await confirm(page, 'Nothing differs');
  await button(page, 'Freeze').click();
  await confirm(page, 'Subscriptions go on being charged');
  expect(await user.billing.me()).toMatchObject({ onHold: true });
  await expect(
    rows(page, 'Timeline').filter({ hasText: `${(await demo.describe()).superuser.email} froze` }),
  ).toHaveCount(1);

  await page.getByText('Raw events').click();
  await expect(page.getByText(/^checkout.session.completed/)).toBeVisible();
  await audit(page, TAB);
});

test('a new amount is for new buyers, and a new plan is on sale once it is saved', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await openDashboard(page, demo);
  await page.goto('/_/#/billing/catalog');
  await audit(page, TAB);
  await link(page, 'Pro').click();
  await page
    .getByRole('group', { name: /^pro-monthly/ })
    .getByLabel('Amount')
    .fill('12.99');
  await expect(page.getByText('Today’s subscribers go on paying €9.99 a month.')).toBeVisible();
  await expect(page.getByRole('region', { name: 'Preview' })).toContainText('€12.99');
  await audit(page, TAB);
  await button(page, 'Save').click();
  await expect(rows(page, 'Plans').filter({ hasText: '€12.99 a month through Stripe' })).toHaveCount(1);

  await link(page, 'New product').click();
  await page.getByLabel('Name', { exact: true }).fill('Studio');
  await page.getByLabel('Slug', { exact: true }).fill('studio');
  await page.getByLabel('Rank').fill('35');
  await page.getByLabel('Links a month').fill('2500');
  await page.getByLabel('Another feature').fill('priority_support');
  await button(page, 'Add the feature').click();
  await button(page, 'Add a price').click();
  await page.getByLabel('Amount').fill('29.9.9');
  await page.getByLabel('Charged').selectOption('quarter');
  await button(page, 'Save').click();
  await expect(page.getByRole('alert')).toContainText('The amount must be a number');
  await page.getByLabel('Amount').fill('29.90');
  await expect(page.getByRole('region', { name: 'Preview' })).toContainText(
    /€29.90 every three months.*2,500 a month/s,
  );
  await button(page, 'Save').click();
  await expect(link(page, 'Studio')).toBeVisible();

  const buyer = await demo.signUp('studio@example.com');
  await buyer.buy('studio-quarter-stripe');
  expect(await buyer.billing.me()).toMatchObject({
    plan: 'studio',
    features: { priority_support: true },
    quotas: { links: { limit: 2500 } },
  });
  expect((await buyer.billing.payments()).items).toMatchObject([{ amount: 2990 }]);

  await openAs(page, user, '/account/subscription');
  await expect(page.getByRole('region', { name: 'Pro' })).toContainText('€9.99');
  await page.goto('/pricing');
  await expect(product(page, 'Pro')).toContainText('€12.99');
  await expect(product(page, 'Pro').getByRole('button')).toHaveCount(0);
  await page.getByLabel('Quarterly').check();
  await expect(product(page, 'Studio')).toContainText('€29.90 every three months');
  await expect(product(page, 'Pro')).toContainText('€12.99 a month');
  await audit(page);
});

test('a year of demo customers shows in the overview and the list', async ({ page, demo }) => {
  test.slow();
  await openDashboard(page, demo);
  await page.getByRole('link', { name: 'Billing' }).first().click();
  await button(page, 'Fill the demo with a year of customers').click();
  const changes = page.getByRole('region', { name: 'Changes by month, EUR' });
  await expect(changes).toBeVisible({ timeout: 90_000 });
  await audit(page, TAB);
  await changes.getByText('Show the amounts').click();
  await expect(changes.getByRole('row')).toHaveCount(13);
  const { mrr, trials, atLimit, failedPayments } = await new BillingClient(await demo.superuser()).admin.overview();
  for (const kind of ['new', 'expanded', 'contracted', 'lost'] as const) {
    expect(
      mrr.flatMap(({ points }) => points).some((point) => (point[kind] ?? 0) > 0),
      kind,
    ).toBe(true);
  }
  expect(failedPayments).not.toEqual([]);
  expect(trials?.converted).toBeGreaterThan(0);
  await expect(rows(page, 'Accounts at their limit')).toHaveCount(atLimit?.count || -1);

  await link(page, 'Customers').click();
  await expect(page.getByRole('row')).toHaveCount(51);
  await audit(page, TAB);
  await button(page, 'Show more').click();
  await expect(page.getByRole('row').nth(51)).toBeVisible();
  await page.getByLabel('Plan').selectOption({ label: 'Basic' });
  await expect(page.getByRole('cell', { name: 'Pro', exact: true })).toHaveCount(0);
  await expect(page.getByRole('cell', { name: 'Basic', exact: true }).first()).toBeVisible();
  await page.getByLabel('Search').fill('nobody at all');
  await expect(page.getByText('No user matches.')).toBeVisible();

  await link(page, 'Set-up').click();
  await expect(rows(page, 'Checklist').filter({ hasText: 'public URL' })).toContainText('Set PUBLIC_APP_URL.');
  await audit(page, TAB);
});

test('a refund and a dispute can be tried on the sandbox’s page', async ({ page, demo, user }) => {
  const other = await demo.signUp('other@example.com');
  await user.buy('pro-monthly');
  await other.buy('pro-monthly');
  await page.goto((await demo.describe()).sandboxUrl);
  await audit(page);
  await button(page, 'Refund').first().click();
  await button(page, 'Dispute').last().click();
  for (const buyer of [user, other]) await expect.poll(async () => (await buyer.billing.me()).status).toBe('frozen');
});
