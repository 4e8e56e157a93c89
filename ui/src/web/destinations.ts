import { site, to } from './site';

/** Where a signed-in user starts, and what a button that leads there says. */
export const HOME = to(site.links ? '/dashboard' : '/account/subscription');
export const HOME_LABEL = site.links ? 'common.toDashboard' : 'nav.account';

const SAME_ORIGIN = 'http://app.invalid';
const SCRIPT_SCHEMES = ['javascript:', 'data:', 'vbscript:', 'blob:', 'file:'];

/** The sign-in page, set to come back to `url`. */
export function signInPath(url: URL): string {
  return to(`/login?next=${encodeURIComponent(url.pathname + url.search)}`);
}

/** Sign-up, set to go on to the order of a price. */
export function signUpPath(price?: string): string {
  const next = price && { next: to(`/checkout?price=${encodeURIComponent(price)}`) };
  return to(`/login?${new URLSearchParams({ mode: 'signup', ...next })}`);
}

/** Where the sign-in page at `url` leads, by its `next` or `redirect`, which may name this origin. */
export function destinationOf({ origin, searchParams }: URL): string {
  const asked = searchParams.get('next') ?? searchParams.get('redirect');
  return pathAfterSignIn(asked?.startsWith(`${origin}/`) ? asked.slice(origin.length) : asked);
}

/** Where to go after signing in: `next` if it is a path on this site, or else home. */
export function pathAfterSignIn(next: string | null): string {
  const url = next?.startsWith('/') ? parse(next, SAME_ORIGIN) : undefined;
  // "/.//host" stays on this origin when parsed, but its path leaves it when followed.
  if (url?.origin !== SAME_ORIGIN || url.pathname.startsWith('//')) return HOME;
  return url.pathname + url.search + url.hash;
}

/** A return URL that the server allowed, unless its scheme could run in this page. */
export function appLink(returnUrl: string | undefined): string | undefined {
  const url = parse(returnUrl ?? '');
  return url && !SCRIPT_SCHEMES.includes(url.protocol) ? returnUrl : undefined;
}

function parse(url: string, base?: string): URL | undefined {
  try {
    return new URL(url, base);
  } catch {
    return undefined;
  }
}
