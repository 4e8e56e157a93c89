import { expect, test } from './support/fixtures';
import { submitPaymentForm } from './support/payment-form';

test('the plain SDK goes from ten free links to Pro and back', async ({ demo }) => {
  const { pb, id, email } = await demo.signUp('buyer@example.com');
  const createLink = () => pb.collection('links').create({ url: 'example.com' });
  const me = () => pb.send('/api/billing/me', {});

  async function expectTenLinksAMonth() {
    for (let n = 0; n < 10; n++) await createLink();
    await expect(createLink()).rejects.toMatchObject({
      status: 402,
      response: { data: { quota: { code: 'quota_exceeded', params: { meter: 'links', limit: 10, used: 10 } } } },
    });
  }

  await test.step('the eleventh link is refused', expectTenLinksAMonth);

  await test.step('paying makes the user Pro, by webhook alone', async () => {
    const checkout = await pb.send('/api/billing/checkout', { method: 'POST', body: { price: 'pro-monthly' } });
    expect(await submitPaymentForm(checkout.url, email)).toContain(`/checkout/success?checkout=${checkout.id}`);
    await expect.poll(me).toMatchObject({ status: 'pro', plan: 'pro', quotas: { links: { limit: -1 } } });
    expect(await pb.collection('users').getOne(id)).toMatchObject({ subscription_status: 'pro' });
    expect(await createLink()).toMatchObject({ user: id });
  });

  await test.step('a failed renewal leaves Pro for the grace period', async () => {
    await demo.control('fail-next-renewal');
    await demo.control('advance');
    expect(await me()).toMatchObject({ status: 'past_due', plan: 'pro' });
  });

  await test.step('the renewal recovers', async () => {
    await demo.control('retry-payments');
    expect(await me()).toMatchObject({ status: 'pro' });
    expect(await pb.collection('billing_payments').getFullList()).toMatchObject([{ amount: 999 }, { amount: 999 }]);
  });

  await test.step('cancelling keeps Pro to the end of the paid period', async () => {
    const [subscription] = (await me()).subscriptions;
    const state = await pb.send(`/api/billing/subscriptions/${subscription.id}/cancel`, { method: 'POST' });
    expect(state).toMatchObject({ status: 'pro', cancelAtPeriodEnd: true });
    await demo.control('advance', { months: 1, days: 4 });
    expect(await me()).toMatchObject({ status: 'cancelled', plan: 'free' });
  });

  await test.step('the user is back at ten a month', async () => {
    // Left-over tokens would pay for further links.
    const body = { amount: (await me()).tokens, key: 'the-rest' };
    expect(await pb.send('/api/billing/tokens/spend', { method: 'POST', body })).toMatchObject({ balance: 0 });
    await expectTenLinksAMonth();
  });
});
