import { expect } from '@playwright/test';

/** Posts a sandbox payment page's form as a browser would, and returns where the buyer is sent. */
export async function submitPaymentForm(pageUrl: string, email: string, buttonLabel = 'Pay'): Promise<string> {
  const page = await fetch(pageUrl);
  const html = await page.text();
  const button = html.match(new RegExp(`<button[^>]*>${buttonLabel}</button>`))?.[0];
  expect(button, `a "${buttonLabel}" button at ${pageUrl}`).toBeDefined();

  const body = new URLSearchParams();
  for (const tag of [...(html.match(/<input[^>]*>/g) ?? []), button!]) {
    const [name, type] = [attribute(tag, 'name'), attribute(tag, 'type')];
    if (name && type !== 'checkbox') body.set(name, type === 'email' ? email : attribute(tag, 'value'));
  }

  const action = new URL(attribute(html.match(/<form[^>]*>/)![0], 'action'), page.url);
  const reply = await fetch(action, { method: 'POST', body, redirect: 'manual' });
  expect(reply.status).toBeLessThan(400);
  return reply.headers.get('location') ?? '';
}

function attribute(tag: string, name: string): string {
  const value = tag.match(new RegExp(` ${name}="([^"]*)"`))?.[1] ?? '';
  return value.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code)).replaceAll('&amp;', '&');
}
