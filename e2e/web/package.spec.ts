import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Page } from '@playwright/test';
import { button, link, pay, product, submitCredentials } from './support/browser';
import type { Demo, User } from './support/demo';
import { expect, REPOSITORY, test } from './support/fixtures';
import { serveFreshProject } from './support/fresh-project';
import { submitPaymentForm } from './support/payment-form';
import { buildReleasedPackage, hasRelease } from './support/release';

async function followTheGuide(source: string, folder: string, page: Page, demo: Demo, user: User) {
  await user.createLinks(10);
  const app = await serveFreshProject(join(folder, 'app'), demo, source);
  try {
    await page.goto(demo.otherOrigin);
    await link(page, 'Sign in').click();
    await submitCredentials(page, 'Sign in', user.email);
    await expect(page.getByRole('meter')).toHaveAttribute('aria-valuetext', '10 of 10');

    await page.getByLabel('Address').fill('example.com');
    await button(page, 'Shorten').click();
    await expect(page.getByText('All 10 links of this month are used.')).toBeVisible();
    await button(page, 'Upgrade').click();
    await pay(page, user.email);

    await expect(page.getByText('Your plan: pro')).toBeVisible();
    expect(new URL(page.url()).origin).toBe(demo.otherOrigin);
    await page.getByLabel('Address').fill('example.com');
    await button(page, 'Shorten').click();
    await expect(page.getByText('Created /')).toBeVisible();

    const rendered = await (await page.goto(`${demo.otherOrigin}/pricing`))!.text();
    expect(rendered).toContain('Buy 100 tokens');
    expect(rendered).not.toContain('Current plan');
    await expect(product(page, 'Pro')).toContainText('Current plan');
    await expect(product(page, 'Pro')).toHaveCSS('border-color', 'rgb(102, 51, 153)');
  } finally {
    await app.stop();
  }
}

test('the packed package takes the guide’s app, on another origin, through paywall and upgrade', async ({
  page,
  demo,
  user,
  folder,
}) => {
  test.slow();
  // `npm test` has just built the package.
  await followTheGuide(REPOSITORY, folder, page, demo, user);
});

test('under server rendering, the components are in the HTML and paying keeps the buyer signed in', async ({
  page,
  demo,
  user,
  folder,
}) => {
  test.slow();
  await user.createLinks(10);
  const cwd = join(folder, 'app');
  const app = await serveFreshProject(cwd, demo, REPOSITORY, 'server-rendering.md');
  const rendered = async () => (await page.reload())!.text();
  try {
    expect(await readFile(join(cwd, 'node_modules/pockettill/README.md'), 'utf8')).toContain('pocketBaseHook');
    await page.goto(demo.otherSite);
    expect(await rendered()).toContain('€9.99');
    await submitCredentials(page, 'Sign in', user.email);
    await expect(page.getByText('Your plan: free')).toBeVisible();
    await page.goto(demo.otherSite);
    expect(await rendered()).toMatch(/10 of 10[^]*You have reached this month’s limit[^]*Current plan/);
    expect(await (await fetch(demo.otherOrigin)).text()).not.toContain('Your plan');

    await expect(async () => {
      await button(page, 'Upgrade').click({ timeout: 1000 });
      await page.waitForURL(/127\.0\.0\.1/, { timeout: 2000 });
    }, 'the button works once the page is hydrated').toPass();
    const back = page.waitForResponse((response) => response.url().startsWith(`${demo.otherSite}/?checkout=`));
    await pay(page, user.email);
    expect(await (await back).text()).toContain('Your plan: pro');

    await user.createLinks(1);
    await expect(page.getByText('11, no limit')).toBeVisible();
    await button(page, 'Sign out').click();
    await expect(button(page, 'Sign in')).toBeVisible();
    expect(await page.context().cookies(demo.otherSite)).toEqual([]);

    const forged = JSON.stringify({ token: `${user.pb.authStore.token}x`, record: user.pb.authStore.record });
    const reply = await fetch(demo.otherOrigin, { headers: { cookie: `pb_auth=${encodeURIComponent(forged)}` } });
    expect(await reply.text()).not.toContain(user.email);
  } finally {
    await app.stop();
  }
});

test('the released package works against this server', async ({ page, demo, user, folder }) => {
  test.skip(!hasRelease(), 'This checkout lacks the release’s commit.');
  test.slow();
  const source = await buildReleasedPackage(join(folder, 'release'));
  await followTheGuide(source, folder, page, demo, user);

  const released: typeof import('pockettill') = await import(pathToFileURL(join(source, 'ui/dist/index.js')).href);
  const other = await demo.signUp('other@example.com');
  const billing = new released.BillingClient(other.pb);
  const checkout = await billing.checkout('pro-monthly');
  await submitPaymentForm(checkout.url, other.email);
  expect(await billing.waitForCheckout(checkout.id)).toMatchObject({ status: 'paid', product: 'pro' });
  expect(await billing.spendTokens({ amount: 30, key: 'job' })).toEqual({ balance: 70 });
  expect((await billing.tokenHistory()).items).toMatchObject([{ amount: -30 }, { amount: 100 }]);
  expect((await billing.payments()).items).toMatchObject([{ amount: 999, currency: 'EUR' }]);
  expect(await billing.usage('links', 2)).toMatchObject([{ count: 0 }, { count: 0 }]);
  expect(await billing.team.setName('Company')).toMatchObject({ role: 'owner', seats: 3 });

  const [{ id }] = (await billing.me()).subscriptions;
  expect(await billing.cancel(id)).toMatchObject({ cancelAtPeriodEnd: true });
  expect(await billing.resume(id)).toMatchObject({ cancelAtPeriodEnd: false });
  const { quotedAt } = await billing.previewChange(id, 'pro-yearly');
  expect((await billing.change(id, 'pro-yearly', quotedAt)).subscriptions).toMatchObject([{ interval: 'year' }]);

  const { admin } = new released.BillingClient(await demo.superuser());
  expect((await admin.overview()).subscribers).toMatchObject([{ product: 'pro', count: 2 }]);
  expect(await admin.customer(other.email)).toMatchObject({ id: other.id, state: { plan: 'pro' } });
});
