import { readFile } from 'node:fs/promises';
import { audit, PHONE } from './support/audit';
import { button, heading, link, openAs, rows, shorten } from './support/browser';
import { expect, test } from './support/fixtures';

test('a link is created, copied, edited, switched off and deleted', async ({ page, context, demo, user }) => {
  const follow = () => fetch(`${demo.url}/spring`, { redirect: 'manual' });
  const dialog = page.getByRole('dialog');
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  await openAs(page, user, '/dashboard');

  await shorten(page, 'ftp://example.com');
  await expect(page.getByRole('alert')).toContainText('Enter a web address');
  await page.getByText('Title and short name').click();
  await page.getByLabel('Short name').fill('spring');
  await shorten(page, 'example.com/first');
  await button(page, 'Copy').click();
  await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toBe(`${demo.url}/spring`);

  await page.getByLabel('Short name').fill('spring');
  await shorten(page, 'example.com/again');
  await expect(page.getByRole('alert')).toHaveText('This short name is taken.');

  await button(page, 'QR code').click();
  for (const format of ['PNG', 'SVG']) {
    const [download] = await Promise.all([page.waitForEvent('download'), button(page, `Download ${format}`).click()]);
    expect(download.suggestedFilename()).toBe(`spring.${format.toLowerCase()}`);
    expect(await readFile(await download.path(), 'latin1')).toMatch(format === 'PNG' ? /^.PNG/ : /<svg/);
  }
  await page.keyboard.press('Escape');
  await expect(button(page, 'QR code')).toBeFocused();

  await button(page, 'Edit').click();
  await dialog.getByLabel('Destination').fill('example.com/second');
  await dialog.getByLabel('Expires').fill('2099-03-04T05:06');
  await button(dialog, 'Save').click();
  await expect(rows(page, 'Links')).toContainText('Until Mar 4, 2099');
  expect((await follow()).headers.get('location')).toBe('https://example.com/second');

  await button(page, 'Switch off').click();
  await expect(button(page, 'Switch on')).toBeVisible();
  expect((await follow()).status).toBe(410);

  await button(page, 'Delete').click();
  await button(dialog, 'Delete').click();
  await expect(page.getByText('No links yet.')).toBeVisible();
  expect((await follow()).status).toBe(404);
});

test('a title full of HTML stays text', async ({ page, user }) => {
  const title = `<img src=x onerror="document.title='hit'"><script>document.title='hit'</script><b>{bold}</b>`;
  await openAs(page, user, '/dashboard');
  await page.getByText('Title and short name').click();
  await page.getByLabel('Title').fill(title);
  await shorten(page, 'example.com/?q="><i>');

  await expect(rows(page, 'Links')).toContainText(title);
  await expect(rows(page, 'Links').locator('img, script, b, i')).toHaveCount(0);
  await expect(page).toHaveTitle('Your links · PocketTill');
});

test('links are paged and searched on the server', async ({ page, user }) => {
  await user.buy('pro-monthly');
  await user.pb.collection('links').create({ url: 'example.com/a%20b', title: `It's 100% "new_ish" \\` });
  await user.createLinks(44);
  await openAs(page, user, '/dashboard');

  await expect(heading(page, '45 links')).toBeVisible();
  await expect(rows(page, 'Links')).toHaveCount(20);
  await button(page, 'Older').click();
  await button(page, 'Older').click();
  await expect(rows(page, 'Links')).toHaveCount(5);

  const search = page.getByRole('searchbox');
  for (const text of [`it's 100% "new_`, 'a%20b', '%', '\\']) {
    await search.fill('page/%1');
    await expect(page.getByText('No link matches your search.')).toBeVisible();
    await search.fill(text);
    await expect(rows(page, 'Links'), `searching for ${text}`).toHaveText([/new_ish/]);
  }
});

test('a list that fails to load says so and can be retried', async ({ page, user }) => {
  await user.createLinks(1);
  await page.route('**/api/collections/links/records?*', (route) => route.abort(), { times: 1 });
  await openAs(page, user, '/dashboard');
  await expect(page.getByRole('alert')).toContainText('The server cannot be reached.');
  await button(page, 'Try again').click();
  await expect(rows(page, 'Links')).toHaveCount(1);
});

test('a new link is copied, its clicks are charted, and an admin keeps it off', async ({
  page,
  demo,
  user,
  context,
}) => {
  await context.grantPermissions(['clipboard-read', 'clipboard-write']);
  await openAs(page, user, '/dashboard');
  await shorten(page, 'example.com/page');
  await button(page, 'Copy link').click();
  const [{ id, slug }] = await user.pb.collection('links').getFullList();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(`${demo.url}/${slug}`);

  const headers = { Referer: 'https://news.example/story', 'User-Agent': 'Mozilla/5.0 (iPhone) Mobile Safari/604.1' };
  for (const rest of ['.', ',', ')?from=mail']) {
    expect((await fetch(`${demo.url}/${slug}${rest}`, { headers, redirect: 'manual' })).status).toBe(302);
  }
  await expect.poll(async () => (await user.pb.collection('links').getOne(id)).clicks).toBe(3);
  await button(page, 'Statistics').click();
  await expect(rows(page, 'Came from')).toHaveText(['news.example3']);
  await expect(rows(page, 'Devices')).toHaveText(['Phone3']);
  await expect(page.getByRole('dialog').locator('.axis span')).toHaveText(['4', '2', '0']);
  await audit(page);

  await (await demo.superuser()).collection('links').update(id, { active: false });
  await page.reload();
  await expect(page.getByText('Switched off by an administrator')).toBeVisible();
  await expect(button(page, 'Switch on')).toBeHidden();
});

test('a phone shows one notice at the limit', async ({ page, user }) => {
  await user.createLinks(10);
  await page.setViewportSize(PHONE);
  await openAs(page, user, '/dashboard');
  const notices = page.getByText(/this month’s limit|Not shortened|Please confirm/).filter({ visible: true });
  await expect(notices).toHaveText(['You have reached this month’s limit']);
  await shorten(page, 'example.com');
  await expect(notices).toHaveText(['Not shortened: you are at your limit']);
  await expect(link(page, 'Upgrade')).toBeVisible();
  await audit(page);
});
