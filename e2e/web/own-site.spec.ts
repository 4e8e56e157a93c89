import { cp, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { BillingClient } from 'pockettill';
import PocketBase from 'pocketbase';
import { button, heading, link, openAdmin, pay, product, submitCredentials } from './support/browser';
import { PASSWORD } from './support/demo';
import { BINARY, expect, REPOSITORY, test } from './support/fixtures';
import { freePort, startServer } from './support/process';

const APP = {
  'pb_public/index.html': 'My own site',
  'pb_hooks/main.pb.js': `routerAdd('POST', '/api/billing/checkout', (e) => e.json(200, { url: '/mine' }));`,
  'pb_migrations/1900000000_app.js': `migrate((app) => {
    app.save(new Collection({ name: 'members', type: 'auth', createRule: '', viewRule: 'id = @request.auth.id' }));
    for (const name of ['links', 'token_transactions']) app.save(new Collection({ name, type: 'base' }));
  })`,
};

test('an app with its own site, users, links and checkout route sells under the prefix', async ({
  page,
  demo,
  folder,
}) => {
  const cwd = join(folder, 'app');
  for (const [path, text] of Object.entries(APP)) {
    await mkdir(dirname(join(cwd, path)), { recursive: true });
    await writeFile(join(cwd, path), text);
  }
  const url = `http://127.0.0.1:${await freePort()}`;
  const env = {
    BILLING_USERS_COLLECTION: 'members',
    BILLING_PAGES_URL: '/_billing',
    STRIPE_API_URL: (await demo.describe()).sandboxUrl,
    STRIPE_SECRET_KEY: 'sk_test_staff',
    STRIPE_WEBHOOK_SECRET: 'whsec_unused',
    STRIPE_PRICE_MONTHLY: 'price_pro_monthly',
  };
  const args = [
    'serve',
    '--http',
    new URL(url).host,
    '--dir',
    join(cwd, 'pb_data'),
    '--publicDir',
    join(cwd, 'pb_public'),
  ];
  const server = await startServer(BINARY, args, { cwd, env }, `${url}/api/health`);
  try {
    await page.goto(`${url}/pricing`);
    await expect(page.getByText('My own site')).toBeVisible();

    await page.goto(`${url}/_billing/login?mode=signup`);
    await submitCredentials(page, 'Create account', 'member@example.com');
    await expect(page).toHaveURL(`${url}/_billing/account/subscription`);
    await expect(page.getByText('Tokens that you get and spend show up here.')).toBeVisible();
    await expect(link(page, 'Links')).toBeHidden();
    await link(page, 'See plans').click();
    await button(product(page, 'Pro'), 'Choose Pro').click();
    await pay(page, 'member@example.com');
    await expect(page).toHaveURL(`${url}/_billing/account/subscription`);
    await expect(heading(page, 'Pro')).toBeVisible();

    const pb = new PocketBase(url);
    await pb.collection('members').authWithPassword('member@example.com', PASSWORD);
    const billing = new BillingClient(pb, { apiPrefix: '/api/pockettill' });
    expect(await billing.me()).toMatchObject({ plan: 'pro' });
    expect(await billing.tokenHistory()).toMatchObject({ totalItems: 0 });

    await test.step('a copy of the pages works at the root', async () => {
      await cp(join(REPOSITORY, 'pb_public'), join(cwd, 'pb_public'), { recursive: true });
      await page.goto(`${url}/account/subscription`);
      await expect(heading(page, 'Pro')).toBeVisible();
    });
  } finally {
    await server.stop();
  }
});

test('an admin links a user to a customer at Stripe', async ({ page, demo, user }) => {
  const { id } = await demo.atStripe('customers', { email: 'accounts@example.com' });
  await demo.atStripe('subscriptions', { customer: id, 'items[0][price]': 'price_pro_monthly' });
  await openAdmin(page, demo);
  await page.goto(`/admin#/billing/customers/${user.id}`);
  await button(page, 'Link a provider’s customer').click();
  await page.getByLabel('Id of the customer or order').fill(id);
  await button(page, 'Save').click();
  await expect(page.getByText('The limits of Pro apply.')).toBeVisible();
});
