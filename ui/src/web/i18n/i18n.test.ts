import { parse, TYPE, type MessageFormatElement } from '@formatjs/icu-messageformat-parser';
import { expect, test } from 'vitest';
import { english } from '$lib/svelte/english';
import { chooseLanguage, LANGUAGES } from './languages';
import en from './messages/en.json';

type Messages = Record<string, string>;

const files = import.meta.glob<Messages>('./messages/*.json', { eager: true, import: 'default' });

function placeholders(elements: MessageFormatElement[]): string[] {
  return elements.flatMap((element) => {
    if (element.type === TYPE.literal || element.type === TYPE.pound) return [];
    const branches = 'options' in element ? Object.values(element.options) : [];
    return [element.value, ...branches.flatMap((branch) => placeholders(branch.value))];
  });
}

function outline(messages: Messages) {
  return Object.fromEntries(
    Object.entries(messages).map(([key, message]) => [key, message.trim() && new Set(placeholders(parse(message)))]),
  );
}

test.each(Object.keys(LANGUAGES).filter((language) => language !== 'en'))(
  '%s has every message, with the same placeholders',
  (language) => {
    expect(outline(files[`./messages/${language}.json`] ?? {})).toEqual(outline({ ...english, ...en }));
  },
);

test.each([
  [['de-CH', 'en'], 'de', 'de-CH'],
  [['fr-FR', 'it'], 'it', 'it'],
  [['he', 'en-US', 'he-IL'], 'he', 'he-IL'],
  [['', 'ja', 'constructor'], 'en', 'en'],
  [['en-US@posix'], 'en', 'en'],
])('%j gets %s, formatted as %s', (wanted, language, locale) => {
  expect(chooseLanguage(wanted)).toEqual({ language, locale });
});
