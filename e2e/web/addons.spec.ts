import { readFile } from 'node:fs/promises';
import { button, heading, link, openAs, pay, product } from './support/browser';
import { expect, test } from './support/fixtures';

test('a PayPlus add-on unlocks the CSV export, and the next is charged to the stored card', async ({ page, user }) => {
  await user.createLinks(2);
  await openAs(page, user, '/dashboard');
  await expect(heading(page, 'Free plan')).toBeVisible();
  await expect(button(page, 'Export CSV')).toBeHidden();

  await page.goto('/account/addons');
  await product(page, /CSV/).getByRole('button').click();
  await pay(page, user.email);
  await link(page, 'Go to your links').click();
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Export CSV').click()]);
  expect(await readFile(await download.path(), 'utf8')).toContain('https://example.com/page/2');

  await page.goto('/account/addons');
  await product(page, /links/i).getByRole('button').click();
  await button(page, 'Pay ₪14.90').click();
  const extraLinks = page.getByRole('region', { name: /links/i });
  await expect(extraLinks).toContainText('Renews on');
  await expect(page).toHaveURL('/account/addons');

  await button(extraLinks, 'Cancel subscription').click();
  await button(page.getByRole('dialog'), 'Cancel subscription').click();
  await expect(extraLinks).toContainText('Ends on');
  await expect(page.getByRole('region', { name: /CSV/ })).toContainText('Renews on');
  expect(await user.billing.me()).toMatchObject({ quotas: { links: { limit: 60 } } });
});

test('a failed renewal switches an add-on off, until it is paid with a new card', async ({ page, demo, user }) => {
  await user.buy('csv-export-monthly');
  await demo.control('fail-next-renewal');
  await demo.control('advance', { months: 1, days: 1 });
  await openAs(page, user, '/account/addons');
  await expect(page.getByRole('alert')).toContainText('It is switched off until a payment goes through.');
  await expect(product(page, /CSV/).getByRole('button')).toBeHidden();

  await button(page, 'Update payment method').click();
  await pay(page, user.email);
  await expect(page).toHaveURL(/\/account\//);
  await demo.control('retry-payments');
  await link(page, 'Links').click();
  await expect(button(page, 'Export CSV')).toBeVisible();
});

test('an add-on whose renewal failed is paid for again, after a confirmation', async ({ page, demo, user }) => {
  await user.buy('csv-export-monthly');
  await demo.control('fail-next-renewal');
  await demo.control('advance', { months: 1, days: 1 });
  await openAs(page, user, '/account/addons');
  await expect(page.getByRole('region', { name: /CSV/ })).toContainText('can be charged again');

  await button(page, 'Pay now').click();
  await expect(page.getByRole('dialog')).toContainText('If you have a stored card, it is charged at once.');
  await button(page.getByRole('dialog'), 'Pay now').click();
  await expect(page.getByRole('alert')).toBeHidden();
  await expect(page.getByRole('region', { name: /CSV/ })).toHaveText([/Renews on/]);
  expect((await user.billing.me()).subscriptions).toMatchObject([{ status: 'active' }, { renews: false }]);
});
