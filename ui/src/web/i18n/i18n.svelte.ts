import { english } from '$lib/svelte/english';
import { Translator } from '$lib/svelte/translator';
import { pb } from '../pocketbase';
import { recall, remember } from '../storage';
import { chooseLanguage, type Language } from './languages';
import en from './messages/en.json';

const translations = import.meta.glob<Record<string, string>>(['./messages/*.json', '!./messages/en.json'], {
  import: 'default',
});

class I18n {
  language = $state<Language>('en');
  locale = $state('en');
  messages = $state.raw<Record<string, string>>(en);

  /** Uses the visitor's earlier choice, or else the browser's languages. Stays English if the download fails. */
  async detect(): Promise<void> {
    await this.#use(recall('language') ?? '').catch(() => undefined);
  }

  /** Uses the account's language, unless the visitor has chosen one in this browser. */
  async follow(language: string): Promise<void> {
    if (language !== this.language && !recall('language')) await this.#use(language).catch(() => undefined);
  }

  async choose(language: string): Promise<void> {
    await this.#use(language);
    remember('language', language);
  }

  async #use(preferred: string): Promise<void> {
    const { language, locale } = chooseLanguage([preferred, ...navigator.languages]);
    this.messages = (await translations[`./messages/${language}.json`]?.()) ?? en;
    this.language = language;
    this.locale = locale;
    // The server writes a new user's mail in this language.
    pb.lang = language;
    document.documentElement.lang = language;
    document.documentElement.dir = language === 'he' ? 'rtl' : 'ltr';
  }
}

export const i18n = new I18n();

export const {
  t,
  name,
  number,
  money,
  tax,
  date,
  dateTime,
  error: describeError,
} = new Translator(
  { ...english, ...en },
  () => i18n.locale,
  () => i18n.messages,
);

export const list = (items: string[]): string => new Intl.ListFormat(i18n.locale).format(items);
