import { EventSource } from 'eventsource';
import { BillingError } from 'pockettill';
import { button, link, pay, submitCredentials } from './support/browser';
import { expect, test } from './support/fixtures';

Object.assign(globalThis, { EventSource });

test('a Node client sells tokens through the browser and sees the balance by realtime', async ({ page, user }) => {
  let balance: number | undefined;
  const watcher = user.billing.watch((state) => (balance = state?.tokens));
  try {
    await expect.poll(() => balance).toBe(0);

    await page.goto('/checkout?price=tokens-100&returnUrl=myapp://paid');
    await submitCredentials(page, 'Sign in', user.email);
    await button(page, 'Pay with Stripe').click();
    await pay(page, user.email);
    await expect(link(page, 'Back to the app')).toHaveAttribute('href', /^myapp:\/\/paid/);
    await expect.poll(() => balance).toBe(100);

    // The SDK's default, under which parallel requests to one path abort each other.
    user.pb.autoCancellation(true);
    await Promise.all(['a', 'b', 'c', 'c'].map((key) => user.billing.spendTokens({ amount: 10, key })));
    await expect.poll(() => balance).toBe(70);

    const refusal = await user.billing.spendTokens({ amount: 71, key: 'd' }).catch((error) => error);
    expect(refusal).toBeInstanceOf(BillingError);
    expect(refusal).toMatchObject({ status: 402, code: 'insufficient_tokens', params: { balance: 70 } });

    user.pb.authStore.clear();
    expect(balance).toBeUndefined();
  } finally {
    await watcher.stop();
  }

  await page.goto('/account/subscription?returnUrl=myapp://account');
  await expect(link(page, 'Back to the app')).toHaveAttribute('href', 'myapp://account');
  await page.goto('/account/subscription?returnUrl=otherapp://account');
  await expect(page.getByText('The address to return to is not allowed')).toBeVisible();
  await expect(link(page, 'Back to the app')).toBeHidden();
});
