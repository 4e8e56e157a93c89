import AxeBuilder from '@axe-core/playwright';
import { expect, test, type Page } from '@playwright/test';

export const PHONE = { width: 360, height: 740 };
const DESKTOP = { width: 1280, height: 800 };

/** Runs axe in light on a desktop and in dark on a phone, where the page, or its `part`, must not scroll sideways. */
export async function audit(page: Page, part = 'html'): Promise<void> {
  await expect(page.getByRole('heading', { level: 1 })).toBeVisible();
  await expect(page.getByRole('status', { name: 'Loading…' })).toHaveCount(0);
  for (const colorScheme of ['light', 'dark'] as const) {
    const where = `${page.url()} in ${colorScheme}`;
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(colorScheme === 'light' ? DESKTOP : PHONE);
    if (process.env.SCREENSHOTS) await photograph(page, process.env.SCREENSHOTS, colorScheme);
    const { violations } = await new AxeBuilder({ page })
      .include(part)
      .setLegacyMode()
      .options({ resultTypes: ['violations'] })
      .analyze();
    expect
      .soft(
        violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
        where,
      )
      .toEqual([]);
    expect
      .soft(
        await page.locator(part).evaluate((element) => {
          const scroller = element.shadowRoot?.lastElementChild ?? element;
          return scroller.scrollWidth - scroller.clientWidth;
        }),
        where,
      )
      .toBeLessThanOrEqual(0);
  }
  await page.setViewportSize(DESKTOP);
}

let taken = 0;

async function photograph(page: Page, folder: string, scheme: string): Promise<void> {
  const name = `${test.info().title.slice(0, 24).replace(/\W+/g, '-')}-${taken++}-${scheme}`;
  // A dialog is only drawn properly within the window.
  const fullPage = (await page.locator('dialog[open]').count()) === 0;
  await page.screenshot({ path: `${folder}/${name}.png`, fullPage });
}
