// ISO 4217, which the API counts in. Intl's own digits follow local custom and differ, as for HUF and IDR.
const CURRENCIES_BY_DIGITS: [number, string][] = [
  [0, 'BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF'],
  [3, 'BHD IQD JOD KWD LYD OMR TND'],
  [4, 'CLF UYW'],
];

export function minorUnitDigits(currency: string): number {
  return CURRENCIES_BY_DIGITS.find(([, codes]) => codes.includes(currency.toUpperCase()))?.[0] ?? 2;
}

/**
 * Formats an amount of minor units: 999 EUR is "€9.99", 9900 EUR is "€99" and 500 JPY is "¥500".
 * A fraction of the minor unit, as in a price per token, gets up to two more digits.
 */
export function formatMoney(amount: number, currency: string, locale?: string): string {
  const digits = minorUnitDigits(currency);
  const major = amount / 10 ** digits;
  return new Intl.NumberFormat(locale, {
    style: 'currency',
    currency,
    minimumFractionDigits: Number.isInteger(major) ? 0 : digits,
    maximumFractionDigits: digits + 2,
  }).format(major);
}
