import { redirect } from '@sveltejs/kit';
import { to } from '$web/site';

export function load() {
  redirect(307, to('/account/subscription'));
}
