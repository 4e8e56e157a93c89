import { BillingError } from '$lib';
import { minorUnitDigits } from '$lib/money';

/** An error that a form shows as it shows the server's. */
export const refusal = (message: string): BillingError => new BillingError(400, 'form', { code: '', message });

/** Reads "9.99" or "9,99" with 2 digits as 999. It works on the text, since 19.99 * 100 is not a whole number. */
export function readDecimal(text: string, digits: number, what: string): number {
  const [, whole, fraction = ''] = /^(\d+)(?:[.,](\d+))?$/.exec(text.trim()) ?? [];
  // "1,000" is a thousand to some and one to others.
  const ambiguous = /^[1-9]\d{0,2},\d{3}$/.test(text.trim());
  const value = Number(whole + fraction.padEnd(digits, '0'));
  if (!whole || ambiguous || fraction.length > digits || !Number.isSafeInteger(value)) {
    throw refusal(
      digits === 0
        ? `${what} must be a whole number.`
        : `${what} must be a number with up to ${digits} digits after the point, and no thousands separator.`,
    );
  }
  return value;
}

export const readMoney = (text: string, currency: string): number =>
  readDecimal(text, minorUnitDigits(currency), 'The amount');

export function writeMoney(amount: number, currency: string): string {
  const digits = minorUnitDigits(currency);
  return (amount / 10 ** digits).toFixed(digits);
}
