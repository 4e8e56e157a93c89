import { redirect } from '@sveltejs/kit';
import { HOME } from '$web/destinations';
import { site } from '$web/site';

export function load() {
  if (!site.links) redirect(307, HOME);
}
