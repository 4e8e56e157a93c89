import { BillingError, toBillingError } from '$lib';

/** PocketBase answers a wrong password with a bare 400. This gives it a code that has a translation. */
export function explainRefusedSignIn(thrown: unknown): BillingError {
  const error = toBillingError(thrown);
  return error.status === 400 ? new BillingError(400, 'password', { code: 'wrong_password' }, thrown) : error;
}
