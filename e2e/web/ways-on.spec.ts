import { audit } from './support/audit';
import { button, heading, link, openAs, pay, product, submitCredentials } from './support/browser';
import { expect, test } from './support/fixtures';

test('a Stripe subscriber moves to a Digistore24 plan when the paid days are over', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await openAs(page, user, '/pricing');
  await button(page, 'Switch to Premium').click();
  await expect(page.getByRole('dialog')).toContainText(/we cancel it for you[^]*You keep Pro until[^]*€19.99 a month/);
  await audit(page);
  await button(page, 'Confirm the switch').click();
  await expect(product(page, 'Premium')).toContainText('Planned from');
  await link(page, 'Account').click();
  await expect(page.getByText('Your switch to Premium')).toBeVisible();
  await audit(page);

  await demo.control('advance');
  await page.goto(await demo.mailedLink(user.email, '/checkout?price=premium-digistore'));
  await button(page, 'Pay with Digistore24').click();
  await pay(page, user.email);
  await expect.poll(() => user.billing.me()).toMatchObject({ plan: 'premium' });
  expect((await user.billing.payments()).items).toMatchObject([{ amount: 1999 }, { amount: 999 }]);
});

test('a cancelled subscriber changes the interval or resumes, and only looking changes nothing', async ({
  page,
  user,
}) => {
  await user.buy('pro-monthly');
  await user.billing.cancel((await user.billing.me()).subscriptions[0].id);
  await openAs(page, user, '/pricing');
  await button(page, 'Switch to Basic').click();

  await expect(page.getByRole('dialog')).toContainText(/Due now: €0[^]*€4.99 a month[^]*renews again/);
  await page.reload();
  await button(page, 'Resume Pro').click();
  await expect(page.getByRole('dialog')).toContainText('Nothing is charged now');
  await button(page, 'Back').click();
  expect(await user.billing.me()).toMatchObject({ cancelAtPeriodEnd: true });

  await page.getByText('Yearly').click();
  await button(page, 'Switch to yearly billing').click();

  await expect(page.getByRole('dialog', { name: 'Switch to yearly billing' })).toContainText('Due now: €89');
  await button(page, 'Confirm change').click();
  await expect(page.getByRole('dialog')).toBeHidden();
  expect((await user.billing.me()).subscriptions).toMatchObject([{ price: 'pro-yearly', renews: true }]);
});

test('a stored card is charged after a dialog, and cancelling says what runs on and who loses the plan', async ({
  page,
  demo,
  user,
}) => {
  await user.buy('pro-payplus');
  await user.billing.team.setName('Engines Ltd');
  await user.billing.team.invite('colleague@example.com');

  await test.step('an invitation outlasts sign-up and confirmation', async () => {
    await page.goto(await demo.mailedLink('colleague@example.com', '/account/team?invitation='));
    await expect(page.getByText('You are invited to Engines Ltd')).toBeVisible();
    await expect(page.getByText(`${user.email} invites you`)).toBeVisible();
    await expect(page.getByLabel('Email')).toHaveValue('colleague@example.com');
    await audit(page);
    await submitCredentials(page, 'Create account', 'colleague@example.com');
    await expect(button(page, 'Accept invitation')).toBeVisible();
    await page.goto(await demo.mailedLink('colleague@example.com', '/verify?token='));
    await link(page, 'See the invitation').click();
    await button(page, 'Accept invitation').click();
    await expect(button(page, 'Leave the company')).toBeVisible();
  });

  await openAs(page, user, '/account/addons');
  await expect(product(page, 'Extra links')).toContainText('Your plan includes this already.');
  await button(page, 'Buy CSV export').click();
  await audit(page);
  expect((await user.billing.payments()).totalItems).toBe(1);
  await button(page, 'Pay ₪9.90').click();
  await expect(product(page, 'CSV export')).toContainText('Active');

  await link(page, 'Plan').click();
  await button(page, 'Manage billing').click();
  await pay(page, user.email);
  await expect(page.getByText('Your new payment method is saved')).toBeVisible();
  await button(page, 'Cancel subscription').click();
  await expect(page.getByRole('dialog')).toContainText('members lose it too: colleague@example.com');
  await expect(page.getByRole('dialog')).toContainText(
    'goes on renewing, and is cancelled separately: CSV export (₪9.90 a month)',
  );
  await audit(page);
});

test('a signed-out choice opens sign-up, and a link with a uid buys for that user', async ({ page, demo, user }) => {
  await page.goto('/pricing');
  await link(page, 'Choose Pro').click();
  await submitCredentials(page, 'Create account', 'other@example.com');
  await expect(heading(page, 'Your order')).toBeVisible();

  await page.goto(`/pricing?uid=${user.id}&email=${user.email}`);
  await expect(page.getByText('This is not for the account that you are signed in to')).toBeVisible();
  await expect(page.getByText('Choose Premium')).toBeHidden();
  await button(page, 'Choose Pro').click();
  await expect(page.getByLabel('Email')).toHaveValue(user.email);
  await pay(page, user.email);
  await expect.poll(() => user.billing.me()).toMatchObject({ plan: 'pro' });
  expect((await demo.atStripe('subscriptions')).data).toHaveLength(1);
});
