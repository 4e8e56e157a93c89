import { expect, type Locator, type Page } from '@playwright/test';
import { PASSWORD, type Demo, type User } from './demo';

export const button = (scope: Page | Locator, name: string) => scope.getByRole('button', { name, exact: true });
export const link = (scope: Page | Locator, name: string) => scope.getByRole('link', { name, exact: true });
export const heading = (scope: Page | Locator, name: string) => scope.getByRole('heading', { name, exact: true });
export const product = (page: Page, name: string | RegExp) => page.getByRole('article', { name, exact: true });
export const rows = (page: Page, name: string) => page.getByRole('list', { name, exact: true }).getByRole('listitem');

/** Opens a page as a user, without going through the sign-in form. */
export async function openAs(page: Page, user: User, path: string): Promise<void> {
  const { token, record } = user.pb.authStore;
  await page.goto('/robots.txt');
  await page.evaluate((auth) => localStorage.setItem('pocketbase_auth', auth), JSON.stringify({ token, record }));
  await page.goto(path);
}

export async function submitCredentials(page: Page, buttonName: string, email: string, password = PASSWORD) {
  await expect(button(page, buttonName)).toBeVisible();
  await page.getByLabel('Email').fill(email);
  await page.getByLabel('Password').fill(password);
  await button(page, buttonName).click();
}

export async function openAdmin(page: Page, demo: Demo): Promise<void> {
  const { email, password } = (await demo.describe()).superuser;
  await page.goto('/admin');
  await submitCredentials(page, 'Sign in', email, password);
  await expect(heading(page, 'Subscribers by product')).toBeVisible();
}

/** Signs in to PocketBase's own dashboard. */
export async function openDashboard(page: Page, demo: Demo): Promise<void> {
  const { email, password } = (await demo.describe()).superuser;
  await page.goto('/_/');
  await page.locator('[name=identity]').fill(email);
  await page.locator('[name=password]').fill(password);
  await page.keyboard.press('Enter');
  await expect(page.getByRole('link', { name: 'Billing' }).first()).toBeVisible();
}

/** Presses a button on the sandbox's payment page, giving an address if the page asks for one. */
export async function pay(page: Page, email: string, buttonName = 'Pay'): Promise<void> {
  await expect(button(page, buttonName)).toBeVisible();
  const field = page.getByLabel('Email');
  if (await field.isEditable()) await field.fill(email);
  await button(page, buttonName).click();
}

export async function shorten(page: Page, url: string): Promise<void> {
  await page.getByLabel('Destination').fill(url);
  await button(page, 'Shorten').click();
}
