import { audit } from './support/audit';
import { button, heading, link, openAdmin, openAs, pay, product, rows } from './support/browser';
import { expect, test } from './support/fixtures';

test('an owner buys seats through Polar, adds one by inviting, and gives one up', async ({ page, demo, user }) => {
  const dialog = page.getByRole('dialog');
  await openAs(page, user, '/pricing');
  const team = product(page, 'Team');
  await expect(team).toContainText('€8 per seat, a month');
  await expect(team).toContainText('200 tokens a month for each seat (unused ones lapse)');
  await team.getByLabel('Pay through').selectOption('team-polar');
  await button(team, 'Choose Team').click();
  await dialog.getByLabel('Seats').fill('0');
  await expect(button(dialog, 'Continue to payment')).toBeDisabled();
  await dialog.getByLabel('Seats').fill('2');
  await expect(dialog).toContainText('€16 a month');
  await audit(page);
  await button(dialog, 'Continue to payment').click();
  await pay(page, user.email);
  await expect.poll(() => user.billing.me()).toMatchObject({ plan: 'team', seats: 2, tokens: 400 });

  await user.billing.team.setName('Example Ltd');
  await user.billing.team.invite('first@example.com');
  await page.goto('/account/team');
  await expect(page.getByText('All seats are taken.')).toBeVisible();
  await page.getByLabel('Email').fill('second@example.com');
  await button(page, 'Invite').click();
  await expect(dialog).toContainText('Due now: about €8');
  await expect(dialog).toContainText('This is an estimate.');
  await audit(page);
  await button(dialog, 'Confirm change').click();
  await expect(rows(page, 'Invitations')).toHaveCount(2);

  await button(page, 'Change seats').click();
  await dialog.getByLabel('Seats').fill('2');
  await expect(dialog.getByRole('alert')).toContainText('More seats than that are in use.');
  await user.billing.team.withdrawInvitation((await user.billing.team.get()).invitations[0]!.id);
  await (
    await demo.superuser()
  ).send('/api/billing/tokens/hold', {
    method: 'POST',
    body: { user: user.id, key: 'job', amount: 50 },
  });
  await page.goto('/account/subscription');
  await button(page, 'Change seats').click();
  await dialog.getByLabel('Seats').fill('2');
  await expect(dialog).toContainText('You keep 3 seats until');
  await button(dialog, 'Confirm change').click();
  await expect(page.getByText('Changes to 2 seats on')).toContainText('€16 a month');
  await expect(page.getByText('550 of them lapse on')).toBeVisible();
  await expect(page.getByText('Set aside for work under way: 50 more')).toBeVisible();
  await audit(page);
});

test('an admin sells a plan per seat, and a subscriber moves to it', async ({ page, demo, user }) => {
  await user.buy('pro-monthly');
  await openAdmin(page, demo);
  await link(page, 'Plans and prices').click();
  await link(page, 'Premium').click();
  await page.getByLabel('Unused tokens lapse each month').check();
  await page.getByLabel('The tokens are for each seat').check();
  await button(page, 'Add a price').click();
  const price = page.getByRole('group', { name: 'New price' });
  await price.getByLabel('Amount', { exact: true }).fill('12');
  await price.getByLabel('Sold per seat').check();
  await audit(page);
  await button(page, 'Save').click();
  await expect(rows(page, 'Plans').filter({ hasText: 'Premium' })).toContainText(
    '€12 per seat, a month through Stripe',
  );

  await openAs(page, user, '/pricing');
  await button(product(page, 'Premium'), 'Switch to Premium').click();
  const dialog = page.getByRole('dialog');
  await expect(dialog.getByLabel('Seats')).toHaveValue('1');
  await dialog.getByLabel('Seats').fill('4');
  await expect(dialog).toContainText('After that you pay €48 a month.');
  await button(dialog, 'Confirm change').click();
  await expect(heading(dialog, 'Switch to Premium')).toBeHidden();
  expect(await user.billing.me()).toMatchObject({ plan: 'premium', seats: 4, tokensLapsing: [{ amount: 1100 }] });
});
