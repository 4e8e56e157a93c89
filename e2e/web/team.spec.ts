import { button, heading, link, openAs, rows } from './support/browser';
import { PASSWORD } from './support/demo';
import { expect, test } from './support/fixtures';

test.use({ locale: 'he-IL' });

test('in Hebrew, an owner invites a colleague, who joins, shares the plan and leaves', async ({ page, demo, user }) => {
  await user.buy('pro-payplus');
  const colleague = await demo.signUp('colleague@example.com');
  await colleague.pb.collection('users').requestVerification(colleague.email);

  await openAs(page, user, '/account/team');
  await expect(page.locator('html')).toHaveAttribute('dir', 'rtl');
  await page.getByLabel('שם החברה').fill('חברה לדוגמה');
  await button(page, 'שמירה').click();
  for (const email of ['mistake@example.com', colleague.email]) {
    await page.getByLabel('דוא״ל').fill(email);
    await button(page, 'שליחת הזמנה').click();
    await expect(rows(page, 'הזמנות').filter({ hasText: email })).toBeVisible();
  }
  await rows(page, 'הזמנות').filter({ hasText: 'mistake' }).getByRole('button').click();
  await expect(rows(page, 'הזמנות')).toHaveCount(1);
  await button(page, 'יציאה').click();
  await expect(link(page, 'כניסה')).toBeVisible();

  const invitation = await demo.mailedLink(colleague.email, '/account/team?invitation=');
  await page.goto(invitation);
  await page.getByLabel('דוא״ל').fill(colleague.email);
  await page.getByLabel('סיסמה').fill(PASSWORD);
  await button(page, 'כניסה').click();
  await button(page, 'אישור ההזמנה').click();
  await expect(page.getByRole('alert')).toHaveText('אמתו תחילה את כתובת הדוא״ל.');

  await page.goto(await demo.mailedLink(colleague.email, '/verify?token='));
  await expect(heading(page, 'הכתובת אומתה')).toBeVisible();
  await page.goto(invitation);
  await button(page, 'אישור ההזמנה').click();
  await expect(heading(page, 'חברה לדוגמה')).toBeVisible();
  await expect(rows(page, 'חברי הצוות')).toHaveCount(2);
  expect(await colleague.billing.me()).toMatchObject({ plan: 'pro', member: true });

  await button(page, 'עזיבת החברה').click();
  await button(page.getByRole('dialog'), 'עזיבת החברה').click();
  await expect(heading(page, 'הקמת חברה')).toBeVisible();
  expect(await colleague.billing.me()).toMatchObject({ plan: 'free', member: false });
});
