import { browser } from '$app/environment';
import { PREFIX } from './prefix';

/** What the server writes into each page. Served from anywhere else, the pages go by these defaults. */
interface Site {
  /** The auth collection that pays. */
  users: string;
  /** Whether the link shortener is on. */
  links: boolean;
  /** Set when the app has taken a route of billing's. */
  api?: string;
  /** Whether the server can send mail. */
  mail: boolean;
  name: string;
  logo: string;
  support: string;
  legal: { page: 'terms' | 'privacy' | 'imprint'; url: string }[];
  /** By language. */
  headlines: Record<string, string>;
}

const written = browser && document.querySelector<HTMLMetaElement>('meta[name=pockettill]')?.content;

export const site: Site = {
  users: 'users',
  links: true,
  mail: true,
  name: 'PocketTill',
  logo: '/_billing/favicon.svg',
  support: '',
  legal: [],
  headlines: {},
  ...JSON.parse(written || '{}'),
};

const base = browser && `${location.pathname}/`.startsWith(`${PREFIX}/`) ? PREFIX : '';

/** The address of one of these pages, at the root or under the prefix, wherever the visitor is. */
export function to(path: string): string {
  return base + path;
}
