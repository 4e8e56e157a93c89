import { expect, test } from 'vitest';
import { pricesFor, yearlySaving } from './prices.js';
import type { Interval, Price, Product } from './types.js';

const price = (interval: Interval, amount: number, currency = 'EUR') => ({ interval, amount, currency }) as Price;
const product = (...prices: Price[]) => ({ prices }) as Product;

test.each([
  ['is rounded down', [price('month', 999)], 17],
  ['is against the cheapest monthly price', [price('month', 2000), price('month', 999)], 17],
  ['ignores other currencies', [price('month', 3990, 'ILS')], 0],
  ['is never negative', [price('month', 500)], 0],
  ['needs a monthly price', [], 0],
])('the yearly saving %s', (_, monthly, expected) => {
  const yearly = price('year', 9900);
  expect(yearlySaving(product(...monthly, yearly), yearly)).toBe(expected);
});

test('a product stays on offer when it is not sold for the chosen interval', () => {
  const [monthly, yearly, once] = [price('month', 1), price('year', 2), price('once', 3)];
  expect(pricesFor(product(monthly, yearly, once), 'year')).toEqual([yearly, once]);
  expect(pricesFor(product(monthly), 'year')).toEqual([monthly]);
});
