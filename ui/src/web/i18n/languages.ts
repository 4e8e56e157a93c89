export const LANGUAGES = { en: 'English', de: 'Deutsch', nl: 'Nederlands', it: 'Italiano', he: 'עברית' };

export type Language = keyof typeof LANGUAGES;

/** The first wanted language that the app speaks, and the tag to format by, which keeps the browser's region. */
export function chooseLanguage(wanted: readonly string[]): { language: Language; locale: string } {
  const language = (wanted.map(primaryTag).find((tag) => Object.hasOwn(LANGUAGES, tag)) ?? 'en') as Language;
  const regional = wanted.find((tag) => primaryTag(tag) === language && /^\w\w-[A-Z]{2}$/.test(tag));
  return { language, locale: regional ?? language };
}

function primaryTag(tag: string): string {
  return tag.toLowerCase().replace(/-.*/, '');
}
