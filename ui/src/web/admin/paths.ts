// Hash paths, because PocketBase's dashboard routes by them.
const ROOT = '#/billing';

export type Section = '' | 'customers' | 'catalog' | 'setup';

export function pathTo(section: Section, id = ''): string {
  return [ROOT, section, encodeURIComponent(id)].filter(Boolean).join('/');
}

/** The section and the id that a hash names, or nothing if it is not one of billing's. */
export function readPath(hash: string): { section: string; id: string } | undefined {
  const match = /^#\/billing(?:\/([^/?]*)(?:\/([^/?]*))?|\?|$)/.exec(hash || ROOT);
  if (!match) return undefined;
  const [, section = '', id = ''] = match;
  try {
    return { section, id: decodeURIComponent(id) };
  } catch {
    return { section, id };
  }
}
