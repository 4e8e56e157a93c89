import { expect, test } from 'vitest';
import { formatMoney } from './money.js';

test.each([
  [999, 'EUR', 'en', '€9.99'],
  [999, 'EUR', 'de', '9,99 €'],
  [9900, 'EUR', 'en', '€99'],
  [3990, 'ILS', 'en', '₪39.90'],
  [500, 'JPY', 'en', '¥500'],
  [1250, 'KWD', 'en', 'KWD 1.250'],
  [1_500_000, 'IDR', 'en', 'IDR 15,000'],
  [3.998, 'EUR', 'en', '€0.04'],
  [2.45, 'EUR', 'en', '€0.0245'],
  [0, 'EUR', 'en', '€0'],
])('%d %s in %s is %s', (amount, currency, locale, expected) => {
  expect(formatMoney(amount, currency, locale).replace(/\s/g, ' ')).toBe(expected);
});
