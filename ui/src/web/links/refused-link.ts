import { recall, remember } from '$web/storage';
import type { LinkDraft } from './links';

// A link that hit the quota is kept in the browser, so that it outlasts the trip to the payment page.

export function keepRefusedLink(user: string, draft: LinkDraft | null): void {
  remember(`refused_link_${user}`, draft && JSON.stringify(draft));
}

export function refusedLink(user: string): LinkDraft | null {
  try {
    return JSON.parse(recall(`refused_link_${user}`) ?? 'null');
  } catch {
    return null;
  }
}
