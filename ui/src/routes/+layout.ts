import { browser } from '$app/environment';
import { i18n } from '$web/i18n';

// Every page is its own HTML file. Most are empty shells, since what they show depends on the visitor.
export const prerender = true;
export const ssr = false;

export async function load() {
  if (browser) await i18n.detect();
}
