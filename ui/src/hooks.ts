import type { Reroute } from '@sveltejs/kit';
import { PREFIX } from '$web/prefix';

export const reroute: Reroute = ({ url: { pathname } }) =>
  `${pathname}/`.startsWith(`${PREFIX}/`) ? pathname.slice(PREFIX.length) || '/' : pathname;
