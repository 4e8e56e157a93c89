import { httpUrl } from '../http-url.js';

const RETURN_PARAMETERS = ['checkout', 'session_id', 'cancelled'];

/** This page, without what an earlier checkout added to its address. */
export function currentPage(): string {
  const url = new URL(location.href);
  RETURN_PARAMETERS.forEach((name) => url.searchParams.delete(name));
  return url.href;
}

/** The id of the checkout that the buyer has just come back from. */
export function returnedCheckoutId(): string | null {
  return new URLSearchParams(location.search).get('checkout');
}

export function leaveFor(url: string): void {
  if (!httpUrl(url)) throw new Error('The server gave no web address to go to.');
  location.assign(url);
}
