import { button, heading, link, openAs, submitCredentials } from './support/browser';
import { expect, test } from './support/fixtures';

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
