import { join } from 'node:path';
import { button, link, pay, product, submitCredentials } from './support/browser';
import { expect, test } from './support/fixtures';
import { serveFreshProject } from './support/fresh-project';

test('the packed package takes the guide’s app, on another origin, through paywall and upgrade', async ({
  page,
  demo,
  user,
  folder,
}) => {
  test.slow();
  await user.createLinks(10);
  const app = await serveFreshProject(join(folder, 'app'), demo);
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
});
