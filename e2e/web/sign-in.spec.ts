import type { Page } from '@playwright/test';
import { audit } from './support/audit';
import { button, heading, link, openAs, submitCredentials } from './support/browser';
import { PASSWORD, type Demo } from './support/demo';
import { expect, test } from './support/fixtures';
import { startIdentityProvider } from './support/identity-provider';

async function configure(demo: Demo, settings: object) {
  await (await demo.superuser()).collections.update('users', settings);
}

async function enterCode(page: Page, demo: Demo, email: string) {
  const code = async () => (await demo.mailsTo(email)).map(({ html }) => html.match(/>(\d{8})</)?.[1]).find(Boolean);
  await expect.poll(code).toBeDefined();
  await page.getByLabel('Code').fill((await code())!);
  await button(page, 'Sign in').click();
}

test('sign-up returns to where the visitor was going, and the mail confirms the address', async ({ page, demo }) => {
  await page.goto('/checkout?price=pro-yearly');
  await link(page, 'Create an account').click();
  await submitCredentials(page, 'Create account', 'new@example.com');
  await expect(page).toHaveURL('/checkout?price=pro-yearly');

  await link(page, 'Links').click();
  await expect(page.getByText('Please confirm new@example.com')).toBeVisible();
  const confirmation = await demo.mailedLink('new@example.com', '/verify?token=');
  await button(page, 'Demo').click();
  await button(page, 'Read the mail').click();
  await link(page, confirmation).click();
  await expect(heading(page, 'Address confirmed')).toBeVisible();
  await link(page, 'Go to your links').click();
  await expect(heading(page, 'Your links')).toBeVisible();
  await expect(page.getByText('Please confirm')).toBeHidden();
});

test('a forgotten password is reset by mail, and sign-in never leads to another site', async ({ page, demo, user }) => {
  await page.goto('/login');
  await submitCredentials(page, 'Sign in', user.email, 'not-the-password');
  await expect(page.getByRole('alert')).toHaveText('The email or password is wrong.');

  await link(page, 'Forgot your password?').click();
  await button(page, 'Send a reset link').click();
  await page.goto(await demo.mailedLink(user.email, '/reset-password?token='));
  await page.getByLabel('New password').fill('another-password');
  await page.keyboard.press('Enter');
  await expect(heading(page, 'Password changed')).toBeVisible();

  await test.step('a session from before the reset is signed out', async () => {
    await openAs(page, user, '/dashboard');
    await expect(page).toHaveURL('/login?next=%2Fdashboard');
  });

  await page.goto(`/login?next=${demo.otherOrigin.replace('http:', '')}`);
  await submitCredentials(page, 'Sign in', user.email, 'another-password');
  await expect(page).toHaveURL('/dashboard');
});

test('with MFA, a password is followed by a code', async ({ page, demo, user }) => {
  await configure(demo, { otp: { enabled: true }, mfa: { enabled: true } });
  await page.goto(`/login?redirect=${demo.url}/account`);
  await expect(button(page, 'Use a one-time code')).toBeVisible();
  await submitCredentials(page, 'Sign in', user.email);
  await page.getByLabel('Code').fill('00000000');
  await button(page, 'Sign in').click();
  await expect(page.getByRole('alert')).toHaveText('The code is wrong or has expired.');
  await audit(page);
  await enterCode(page, demo, user.email);
  await expect(page).toHaveURL('/account/subscription');
});

test('with codes alone, an account is made without a password', async ({ page, demo }) => {
  await configure(demo, { otp: { enabled: true }, passwordAuth: { enabled: false } });
  await page.goto('/login?mode=signup&redirect=/pricing');
  await expect(page.getByLabel('Password')).toBeHidden();
  await page.getByLabel('Email').fill('new@example.com');
  await button(page, 'Create account').click();
  await enterCode(page, demo, 'new@example.com');
  await expect(page).toHaveURL('/pricing');
});

test('an OAuth2 provider signs in, alone and as the first of two factors', async ({ page, demo, user }) => {
  const provider = await startIdentityProvider(user.email);
  page.once('close', provider.stop);
  await user.pb.collection('users').requestVerification(user.email);
  await page.goto(await demo.mailedLink(user.email, '/verify?token='));
  await expect(heading(page, 'Address confirmed')).toBeVisible();
  await configure(demo, { oauth2: { enabled: true, providers: [provider.settings] } });
  await page.goto('/login');
  await expect(button(page, 'Continue with Example ID')).toBeVisible();
  await audit(page);
  await button(page, 'Continue with Example ID').click();
  await expect(heading(page, 'Your links')).toBeVisible();
  await button(page, 'Sign out').click();
  await expect(link(page, 'Sign in')).toBeVisible();

  await configure(demo, { mfa: { enabled: true } });
  await page.goto('/login');
  await button(page, 'Continue with Example ID').click();
  await expect(heading(page, 'One more step')).toBeVisible();
  await submitCredentials(page, 'Sign in', user.email);
  await expect(heading(page, 'Your links')).toBeVisible();
});

test('where only confirmed addresses may sign in, sign-up says so', async ({ page, demo }) => {
  await configure(demo, { authRule: 'verified = true' });
  await page.goto('/login?mode=signup');
  await submitCredentials(page, 'Create account', 'new@example.com');
  await expect(page.getByText('Please confirm new@example.com')).toBeVisible();
  await page.goto(await demo.mailedLink('new@example.com', '/verify?token='));
  await expect(heading(page, 'Address confirmed')).toBeVisible();
});

test('the profile changes name, password, language and address, and deletes the account', async ({
  page,
  demo,
  user,
}) => {
  await user.buy('pro-monthly');
  await openAs(page, user, '/account');
  await link(page, 'Profile').click();
  await page.getByLabel('Name').fill('Ada');
  await button(page, 'Save').click();
  await expect(page.getByText('Saved')).toBeVisible();
  await page.getByLabel('Current password').fill(PASSWORD);
  await page.getByLabel('New password').fill('another-password');
  await button(page, 'Change password').click();
  await expect(page.getByText('Password changed')).toBeVisible();

  await page.getByLabel('New address').fill('ada@example.com');
  const stored = page.waitForResponse('**/billing/language');
  await page.getByLabel('Pages and mail in').selectOption('Deutsch');
  await stored;
  await button(page, 'Adresse ändern').click();
  const confirmation = await demo.mailedLink('ada@example.com', '/account/confirm-email?token=');
  expect((await demo.mailsTo('ada@example.com'))[0].subject).toContain('Ihre neue Adresse');
  await page.getByLabel('Sprache').selectOption('English');
  await expect(heading(page, 'About you')).toBeVisible();
  await page.goto(confirmation);
  await page.getByLabel('Password').fill('another-password');
  await button(page, 'Change address').click();
  await expect(heading(page, 'Address confirmed')).toBeVisible();

  await page.goto('/account/profile');
  await submitCredentials(page, 'Sign in', 'ada@example.com', 'another-password');
  await expect(page.getByLabel('Name')).toHaveValue('Ada');
  await button(page, 'Delete account').click();
  await expect(page.getByRole('dialog')).toContainText('This ends at once, with no refund: Pro.');
  await audit(page);
  await button(page, 'Delete for good').click();
  await expect(link(page, 'Sign in')).toBeVisible();
  await expect.poll(async () => (await demo.atStripe('subscriptions?status=all')).data[0].status).toBe('canceled');
});
