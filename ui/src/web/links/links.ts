import { ClientResponseError, type ListResult } from 'pocketbase';
import type { UsageDay } from '$lib';
import { pb } from '$web/pocketbase';
import { site } from '$web/site';

export interface Link {
  id: string;
  url: string;
  slug: string;
  title: string;
  active: boolean;
  /** '' when the link does not expire. */
  expires_at: string;
  clicks: number;
  created: string;
  locked_by_admin: boolean;
  /** An admin has blocked its owner or its destination's host. */
  blocked?: boolean;
}

export type LinkDraft = Pick<Link, 'url' | 'slug' | 'title'>;

const PER_PAGE = 20;
const records = () => pb.collection<Link>('links');

export function listLinks(user: string, search: string, page: number): Promise<ListResult<Link>> {
  // Unescaped, the % of a pasted address would be a wildcard.
  const text = search.replace(/[\\%_]/g, '\\$&');
  const matching = search ? ' && (slug ~ {:text} || title ~ {:text} || url ~ {:text})' : '';
  const filter = pb.filter(`user = {:user}${matching}`, { user, text: `%${text}%` });
  return records().getList(page, PER_PAGE, { filter, sort: '-created' });
}

export function createLink(user: string, draft: LinkDraft): Promise<Link> {
  // An adopted collection often has the create rule `user = @request.auth.id`.
  return records().create({ ...draft, user });
}

export function updateLink(id: string, changes: Partial<Link>): Promise<Link> {
  return records().update(id, changes);
}

export async function deleteLink(id: string): Promise<void> {
  await records().delete(id);
}

export function shortUrl(link: Link): string {
  return `${location.origin}/${link.slug}`;
}

export function fetchQrCode(id: string, format: 'png' | 'svg'): Promise<Blob> {
  return fetchFile(`/links/${id}/qr?format=${format}&size=1024`);
}

export interface Clicks {
  days: UsageDay[];
  /** The name is '' for a visit without a referrer, and '*' for those that are not kept by name. */
  referrers: { name: string; count: number }[];
  devices: { name: 'desktop' | 'phone' | 'tablet' | 'other'; count: number }[];
}

export function fetchClicks(id: string, days: number): Promise<Clicks> {
  return pb.send(`${site.api ?? '/api'}/links/${id}/clicks`, { query: { days } });
}

export function fetchCsv(): Promise<Blob> {
  return fetchFile('/links/export');
}

// The SDK reads every reply as JSON, and a plain link could not carry the token.
async function fetchFile(path: string): Promise<Blob> {
  const reply = await fetch((site.api ?? '/api') + path, { headers: { Authorization: pb.authStore.token } });
  if (!reply.ok)
    throw new ClientResponseError({ status: reply.status, response: await reply.json().catch(() => ({})) });
  return reply.blob();
}
