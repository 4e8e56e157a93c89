import { expect, test } from 'vitest';
import { readMoney, writeMoney } from './numbers';

test.each([
  ['19.99', 'EUR', 1999],
  [' 5,9 ', 'EUR', 590],
  ['500', 'JPY', 500],
  ['1.250', 'KWD', 1250],
])('%s %s is %d', (text, currency, amount) => {
  expect(readMoney(text, currency)).toBe(amount);
  expect(readMoney(writeMoney(amount, currency), currency)).toBe(amount);
});

test.each([
  ['', 'EUR'],
  ['-1', 'EUR'],
  ['9.999', 'EUR'],
  ['1,000', 'KWD'],
  ['1e3', 'EUR'],
  ['5.5', 'JPY'],
  ['9'.repeat(20), 'EUR'],
])('%j %s is refused', (text, currency) => {
  expect(() => readMoney(text, currency)).toThrow('The amount must be');
});
