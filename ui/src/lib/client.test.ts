import PocketBase from 'pocketbase';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { BillingClient } from './client.js';

const billing = new BillingClient(new PocketBase('http://127.0.0.1'));
const fetch = vi.fn<typeof globalThis.fetch>();

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  vi.stubGlobal('fetch', fetch.mockReset());
});

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
});

test('waiting for a checkout outlasts an outage', async () => {
  fetch
    .mockResolvedValueOnce(Response.json({ status: 'processing' }))
    .mockRejectedValueOnce(new TypeError('offline'))
    .mockResolvedValueOnce(Response.json({}, { status: 502 }))
    .mockResolvedValueOnce(Response.json({ status: 'paid' }));
  const onPending = vi.fn();

  const waiting = billing.waitForCheckout('id', { onPending });
  await vi.runAllTimersAsync();

  expect(await waiting).toEqual({ status: 'paid' });
  expect(onPending.mock.calls).toEqual([[{ status: 'processing' }]]);
});

test('waiting ends at once for an unknown checkout', async () => {
  fetch.mockResolvedValue(Response.json({ data: { checkout: { code: 'not_found' } } }, { status: 404 }));
  await expect(billing.waitForCheckout('id')).rejects.toMatchObject({ code: 'not_found' });
});

test('waiting can be aborted', async () => {
  fetch.mockResolvedValue(Response.json({ status: 'open' }));
  const leaving = new AbortController();
  const waiting = billing.waitForCheckout('id', { signal: leaving.signal, onPending: () => leaving.abort() });
  await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });
});

test('an id cannot leave its path segment', async () => {
  fetch.mockResolvedValue(Response.json({}));
  await billing.checkoutStatus('../me?x');
  expect(fetch.mock.calls[0]?.[0]).toBe('http://127.0.0.1/api/billing/checkout/..%2Fme%3Fx');
});
