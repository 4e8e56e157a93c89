import { IntlMessageFormat } from 'intl-messageformat';
import { toBillingError } from '../errors.js';
import { formatMoney } from '../money.js';
import type { Price } from '../types.js';

const SIZES = ['byte', 'kilobyte', 'megabyte', 'gigabyte', 'terabyte', 'petabyte'];

export type Values = Record<string, string | number>;

/** Formats ICU messages, numbers, money and dates in a locale that may change. */
export class Translator<Key extends string> {
  readonly #compiled = new Map<string, IntlMessageFormat>();

  constructor(
    private readonly fallback: Record<Key, string>,
    private readonly currentLocale: () => string,
    private readonly currentMessages: () => Partial<Record<string, string>>,
  ) {}

  get locale(): string {
    return this.currentLocale();
  }

  t = (key: Key, values?: Values): string => this.#format(key, values) ?? key;

  /** The display name of a meter, feature or provider: its `name.<slug>` message, or else the slug in words. */
  name = (slug: string): string =>
    this.#format(`name.${slug}`) ?? slug.charAt(0).toUpperCase() + slug.slice(1).replace(/[_-]/g, ' ');

  /** A meter's name: in this language if there is a message for it, or else by its label. */
  meterName = (slug: string, label = slug): string =>
    label === slug || this.currentMessages()[`name.${slug}`]
      ? this.name(slug)
      : label.charAt(0).toUpperCase() + label.slice(1);

  /** An amount on a meter. Bytes are a size, in steps of 1,000. */
  amount = (value: number, kind?: string): string => {
    if (kind !== 'bytes') return this.number(value);
    const step = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), SIZES.length - 1);
    const unitDisplay = step === 0 ? 'long' : 'short';
    return this.number(value / 1000 ** step, {
      style: 'unit',
      unit: SIZES[step],
      unitDisplay,
      maximumFractionDigits: 1,
    });
  };

  number = (value: number, options?: Intl.NumberFormatOptions): string => value.toLocaleString(this.locale, options);

  money = (amount: number, currency: string): string => formatMoney(amount, currency, this.locale);

  /** How often a price is charged, and whether for each seat. */
  period = ({ interval, perSeat }: Pick<Price, 'interval' | 'perSeat'>): string => {
    const period = this.#format(`price.${interval}`) ?? '';
    return (perSeat && this.#format('price.perSeat', { period })) || period;
  };

  /** Says whether a price includes tax. */
  tax = ({ tax, taxBehavior }: Price): string =>
    this.#format(tax === 'none' || tax === 'checkout' ? `tax.${tax}` : `price.${tax ?? taxBehavior}`) ?? '';

  /** Takes RFC 3339, and PocketBase's variant with a space, which Safari does not parse. */
  date = (time: string, options: Intl.DateTimeFormatOptions = { dateStyle: 'medium' }): string =>
    new Date(time.replace(' ', 'T')).toLocaleString(this.locale, options);

  dateTime = (time: string): string => this.date(time, { dateStyle: 'medium', timeStyle: 'short' });

  /** The message `error.<subject>.<code>`, `error.<code>` or `error.<subject>`, or else the server's own words. */
  error = (thrown: unknown): string => {
    const { status, subject, code, message } = toBillingError(thrown);
    const general = status === 0 ? 'network' : status === 429 ? 'rate_limited' : status >= 500 ? 'server' : '';
    return (
      this.#format(`error.${subject}.${code}`) ??
      this.#format(`error.${code}`) ??
      this.#format(`error.${subject || general}`) ??
      message
    );
  };

  #format(key: string, values?: Values): string | undefined {
    const message = this.currentMessages()[key] ?? this.fallback[key as Key];
    if (message === undefined) return undefined;

    const cacheKey = `${this.locale} ${message}`;
    let compiled = this.#compiled.get(cacheKey);
    if (!compiled) {
      compiled = new IntlMessageFormat(message, this.locale, undefined, { ignoreTag: true });
      this.#compiled.set(cacheKey, compiled);
    }
    return compiled.format(values) as string;
  }
}
