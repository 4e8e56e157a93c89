import { expect, test } from 'vitest';
import { quotaLevel } from './quota-level.js';

test.each([
  [7, 10, 'fine'],
  [8, 10, 'low'],
  [10, 10, 'spent'],
  [12, 10, 'spent'],
  [0, 0, 'spent'],
  [5000, -1, 'fine'],
])('%d of %d is %s', (used, limit, expected) => {
  expect(quotaLevel({ used, limit })).toBe(expected);
});
