import { ClientResponseError } from 'pocketbase';
import { expect, test } from 'vitest';
import { asQuotaError, QuotaError, toBillingError } from './errors.js';

const refusal = (status: number, data: object) =>
  new ClientResponseError({ status, response: { message: 'No.', data } });

test('a refused create becomes a typed quota error', () => {
  const params = { meter: 'links', limit: 10, used: 10, resetsAt: '2030-02-01T00:00:00Z' };
  const error = asQuotaError(refusal(402, { quota: { code: 'quota_exceeded', message: 'Used up.', params } }));
  expect(error).toBeInstanceOf(QuotaError);
  expect(error).toMatchObject({ status: 402, message: 'Used up.', params });
});

test('other failures are not quota errors', () => {
  const tooFewTokens = refusal(402, { tokens: { code: 'insufficient_tokens' } });
  for (const thrown of [tooFewTokens, new TypeError('offline'), null, 'text']) expect(asQuotaError(thrown)).toBeNull();
  expect(toBillingError(tooFewTokens)).toMatchObject({
    subject: 'tokens',
    code: 'insufficient_tokens',
    message: 'No.',
  });
  expect(toBillingError(new TypeError('offline'))).toMatchObject({ status: 0, code: '', message: 'offline' });
});
