import type { Mail } from './demo';

/** A mail as plain text, with each link's address written out. PocketBase's own mails have only HTML. */
export function mailText({ text, html }: Mail): string {
  if (text) return text;
  // A parsed document is inert: it runs no script and loads nothing.
  const { body } = new DOMParser().parseFromString(html, 'text/html');
  for (const link of body.querySelectorAll('a[href]')) link.append(`: ${link.getAttribute('href')}`);
  return (body.textContent ?? '').replace(/\s*\n\s*/g, '\n').trim();
}
