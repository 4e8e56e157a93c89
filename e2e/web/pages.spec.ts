import { gzipSync } from 'node:zlib';
import { audit } from './support/audit';
import { button, heading, link, openAdmin, openAs, product } from './support/browser';
import { expect, test } from './support/fixtures';

const FIRST_PAGE_BUDGET_BYTES = 100_000;

test('public pages pass axe, and ask no other host for anything', async ({ page, demo }) => {
  const origins = new Set<string>();
  page.on('request', (request) => origins.add(new URL(request.url()).origin));
  const paths = ['/', '/pricing', '/login', '/login?mode=signup', '/login?mode=forgot', '/verify?token=old'];
  for (const path of [
    ...paths,
    '/reset-password',
    '/account/confirm-email',
    '/checkout/success',
    '/checkout/cancel',
    '/admin',
    '/no-such-link',
  ]) {
    await page.goto(path);
    await expect(button(page, 'Demo')).toBeVisible();
    await audit(page);
  }
  expect([...origins]).toEqual([demo.url]);
});

test('signed-in pages and dialogs pass axe', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await user.billing.team.setName('Example Ltd');
  await user.billing.team.invite('colleague@example.com');
  await demo.control('fail-next-renewal');
  await demo.control('advance');
  await user.pb.collection('links').create({ url: `example.com/${'long'.repeat(80)}`, title: 'Long'.repeat(40) });

  await openAs(page, user, '/dashboard');
  await audit(page);
  for (const dialog of ['Edit', 'QR code', 'Demo']) {
    await button(page, dialog).click();
    await audit(page);
    await page.keyboard.press('Escape');
  }
  for (const path of [
    '/checkout?price=tokens-500',
    '/account/subscription',
    '/account/addons',
    '/account/team',
    '/account/profile',
  ]) {
    await page.goto(path);
    await audit(page);
  }

  await openAdmin(page, demo);
  await link(page, user.email).first().click();
  await expect(page.getByRole('list', { name: 'Timeline' })).toBeVisible();
  await audit(page);
});

test('an unknown slug gets a real 404 page, at any depth', async ({ page }) => {
  for (const path of ['/no-such-link', '/no/such/page']) {
    expect((await page.goto(path))?.status()).toBe(404);
    await expect(button(page, 'Demo')).toBeVisible();
    await expect(heading(page, 'Nothing at this address')).toBeVisible();
    await expect(page).toHaveURL(path);
  }
  await link(page, 'Pricing').click();
  await expect(product(page, 'Pro')).toBeVisible();
});

test.describe('in a German browser', () => {
  test.use({ locale: 'de-DE' });

  test('the language follows the browser, and a choice outlasts a reload', async ({ page }) => {
    await page.goto('/pricing');
    await expect(product(page, 'Pro')).toContainText('9,99 € im Monat');

    await page.getByLabel('Sprache').selectOption('עברית');
    await expect(product(page, 'Pro')).toContainText('לחודש');
    await page.goto('/');
    await expect(link(page, 'מתחילים בחינם')).toBeVisible();
    await expect(page.locator('html[lang=he][dir=rtl]')).toBeAttached();
    await audit(page);
  });

  test('the first page needs under 100 KB of gzipped JavaScript, its translation included', async ({ page }) => {
    const sizes: Promise<number>[] = [];
    page.on('response', (response) => {
      if (response.url().endsWith('.js')) sizes.push(response.body().then((body) => gzipSync(body).length));
    });
    await page.goto('/');
    await expect(button(page, 'Demo')).toBeVisible();

    const total = (await Promise.all(sizes)).reduce((sum, size) => sum + size, 0);
    console.log(`First page: ${total} bytes of gzipped JavaScript`);
    expect(total).toBeGreaterThan(0);
    expect(total).toBeLessThan(FIRST_PAGE_BUDGET_BYTES);
  });
});
