import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import PocketBase from 'pocketbase';
import { audit } from './support/audit';
import { button, heading, link, openAs, product, submitCredentials } from './support/browser';
import { PASSWORD } from './support/demo';
import { BINARY, expect, test } from './support/fixtures';
import { freePort, startServer } from './support/process';

const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8"><circle cx="4" cy="4" r="4" fill="#f70"/></svg>';

test('the operator’s brand is on every page and mail', async ({ page, demo, user }) => {
  const admin = await demo.superuser();
  await admin.settings.update({ meta: { appName: 'Kurz & <Gut>' } });
  await admin.collection('billing_site').update((await admin.collection('billing_site').getFirstListItem('')).id, {
    logo: new File([LOGO], 'logo.svg', { type: 'image/svg+xml' }),
    accent: '#ff7700',
    headline: 'Links for bakers',
    headline_de: 'Links für Bäcker',
    support_email: 'help@example.com',
    terms_url: '/terms',
    privacy_url: '/privacy',
    imprint_url: '/imprint',
  });

  for (const path of ['/no-such-link', '/pricing', '/login?mode=signup', '/']) {
    await page.goto(path);
    await expect(page).toHaveTitle(/Kurz & <Gut>/);
    await expect(page.getByRole('banner').locator('img')).toHaveAttribute('src', /billing_site.*logo/);
    await expect(page.getByRole('contentinfo').getByRole('link')).toHaveText([
      'help@example.com',
      'Terms',
      'Privacy',
      'Imprint',
    ]);
    await expect(page.locator('body')).not.toContainText('PocketTill');
    if (path.includes('signup')) await expect(link(page.getByRole('note'), 'Terms')).toHaveAttribute('href', '/terms');
    await audit(page);
  }
  await expect(heading(page, 'Links for bakers')).toBeVisible();
  await expect(link(page, 'Start for free')).toHaveCSS('background-color', /rgb\(255, 1\d\d, \d+\)/);

  await openAs(page, user, '/checkout?price=pro-monthly');
  await expect(link(page.getByRole('note'), 'Privacy')).toBeVisible();
  await expect(page.getByText('no tax is added')).toBeVisible();
  await audit(page);
  await user.buy('pro-monthly');
  await expect.poll(() => demo.mailsTo(user.email)).not.toEqual([]);
  const mail = await page.context().newPage();
  await mail.setContent((await demo.mailsTo(user.email)).find(({ subject }) => subject.includes('order'))!.html);
  await expect(mail.locator('body')).toContainText(/Kurz & <Gut>[^]*You paid €9.99[^]*Imprint/);
  if (process.env.SCREENSHOTS) await mail.screenshot({ path: `${process.env.SCREENSHOTS}/mail.png` });

  await page.goto('/');
  await page.getByLabel('Language').selectOption('Deutsch');
  await expect(heading(page, 'Links für Bäcker')).toBeVisible();
});

test.describe('in a German browser', () => {
  test.use({ locale: 'de-DE' });

  test('products have their German words, and the operator’s benefit lines', async ({ page, demo }) => {
    const translations = (await demo.superuser()).collection('billing_translations');
    const { id } = await translations.getFirstListItem('product.slug = "pro" && language = "de"');
    await translations.update(id, { name: 'Profi', benefits: 'Links ohne Ende\nDrei Plätze' });
    await page.goto('/pricing');
    await expect(product(page, 'Profi').getByRole('listitem')).toHaveText(['Links ohne Ende', 'Drei Plätze']);
    await expect(link(page, '2.000 Token kaufen')).toBeVisible();
    await expect(page.getByText('Links im Tarif Kostenlos: 5 Token für jede weitere Einheit.')).toBeVisible();
    await audit(page);
  });
});

test('a first serve says what is missing, and its pages promise neither mail nor upgrades', async ({
  page,
  folder,
}) => {
  const cwd = join(folder, 'app');
  await mkdir(join(cwd, 'pb_public'), { recursive: true });
  await writeFile(join(cwd, 'pb_public/imprint.html'), 'Our imprint');
  const url = `http://127.0.0.1:${await freePort()}`;
  const args = ['serve', '--http', new URL(url).host, '--dir', 'pb_data', '--publicDir', 'pb_public'];
  const server = await startServer(BINARY, args, { cwd, env: {} }, `${url}/api/health`);
  try {
    expect(server.output()).toContain(`Pricing:  ${url}/pricing`);
    expect(server.output()).toMatch(/Not set up yet:[^]*No payment provider[^]*billing_site/);
    expect(await (await fetch(`${url}/imprint`)).text()).toBe('Our imprint');

    await page.goto(`${url}/login?mode=signup`);
    await submitCredentials(page, 'Create account', 'first@example.com');
    await expect(heading(page, 'Your links')).toBeVisible();
    const pb = new PocketBase(url);
    await pb.collection('users').authWithPassword('first@example.com', PASSWORD);
    for (let n = 0; n < 10; n++) await pb.collection('links').create({ url: 'example.com' });
    await expect(page.getByText('You have reached this month’s limit')).toBeVisible();
    await expect(page.getByText('Upgrade')).toHaveCount(0);

    test.skip(!server.output().includes('No mail can be sent'), 'This machine has a sendmail.');
    await expect(page.getByText('link that we sent')).toBeHidden();
    await button(page, 'Sign out').click();
    await link(page, 'Sign in').click();
    await link(page, 'Forgot your password?').click();
    await expect(page.getByText('This site cannot send mail')).toBeVisible();
  } finally {
    await server.stop();
  }
});

test('without the shortener, the landing page is the operator’s, and the log has only the key’s mode', async ({
  page,
  demo,
  folder,
}) => {
  const url = `http://127.0.0.1:${await freePort()}`;
  const env = {
    POCKETTILL_LINKS: 'false',
    STRIPE_API_URL: (await demo.describe()).sandboxUrl,
    STRIPE_SECRET_KEY: 'sk_test_staff',
    STRIPE_WEBHOOK_SECRET: 'whsec_unused',
    STRIPE_PRICE_MONTHLY: 'price_pro_monthly',
  };
  const args = ['serve', '--dev', '--http', new URL(url).host, '--dir', 'own_data'];
  const server = await startServer(BINARY, args, { cwd: folder, env }, `${url}/api/health`);
  try {
    await page.goto(url);
    await expect(heading(page, 'Acme')).toBeVisible();
    await expect(page.getByText('Shorten an address')).toBeHidden();
    await audit(page);
    await new PocketBase(url).send('/api/stripe/checkout', { method: 'POST' });
    await expect.poll(server.output).toMatch(/mode sk_test\.[^]*A checkout is starting[^]*sk_test/);
    expect(server.output()).not.toContain('sk_test_staff');
  } finally {
    await server.stop();
  }
});
