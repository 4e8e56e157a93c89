import { openAs } from './support/browser';
import { expect, test } from './support/fixtures';

test('meters that an admin adds show by their labels, with bytes as sizes', async ({ page, demo, user }) => {
  const admin = await demo.superuser();
  await admin.collections.create({
    name: 'uploads',
    createRule: 'user = @request.auth.id',
    fields: [
      { name: 'file', type: 'file' },
      { name: 'user', type: 'relation', collectionId: '_pb_users_auth_' },
    ],
  });
  for (const meter of [
    { name: 'storage', label: 'storage', kind: 'bytes', collection: 'uploads' },
    { name: 'uploads', label: 'documents', kind: 'records', collection: 'uploads' },
    { name: 'ai_calls', label: 'AI calls', kind: 'reported', resets: 'day' },
  ]) {
    await admin.collection('billing_meters').create(meter);
  }
  const products = admin.collection('billing_products');
  const free = await products.getFirstListItem('slug = "free"');
  await products.update(free.id, { quotas: { ...free.quotas, storage: 2_000_000, uploads: 3, ai_calls: 20 } });

  await openAs(page, user, '/pricing');
  await expect(page.getByRole('article', { name: 'Free' })).toContainText(
    /Storage: 2 MB\s*Documents: 3\s*AI calls: 20 a day/,
  );
  await page.goto('/account/subscription');
  await expect(page.getByRole('meter', { name: 'Storage' })).toHaveAttribute('aria-valuetext', '0 bytes of 2 MB');

  await user.pb.collection('uploads').create({ user: user.id, file: new File([new Uint8Array(1_700_000)], 'big.bin') });
  expect(await user.billing.reportUsage({ meter: 'ai_calls', amount: 4, key: 'a' })).toMatchObject({
    used: 4,
    limit: 20,
  });
  await expect(page.getByRole('meter', { name: 'Storage' })).toHaveAttribute('aria-valuetext', '1.7 MB of 2 MB');
  await expect(page.getByRole('meter', { name: 'AI calls today' })).toHaveAttribute('aria-valuetext', '4 of 20');
  expect((await user.billing.me()).quotas.uploads).toMatchObject({ used: 1, kind: 'records', resetsAt: '' });

  const links = await admin.collection('billing_meters').getFirstListItem('name = "links"');
  await admin.collection('billing_meters').update(links.id, { label: 'short links' });
  await products.update(free.id, { quotas: { ...free.quotas, links: 0 }, overage: {} });
  await page.goto('/dashboard');
  await expect(page.getByText('Short links: not included in your plan')).toBeVisible();
});
