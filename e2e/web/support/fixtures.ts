import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { test as base, expect } from '@playwright/test';
import { Demo, type User } from './demo';
import { freePort, startServer } from './process';

export const REPOSITORY = resolve(import.meta.dirname, '../../..');
export const BINARY = resolve(REPOSITORY, process.env.POCKETTILL_BIN ?? 'bin/pockettill');

export const test = base.extend<{ folder: string; demo: Demo; user: User }>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  folder: async ({}, use) => {
    const folder = await mkdtemp(join(tmpdir(), 'pockettill-'));
    await use(folder);
    await rm(folder, { recursive: true, force: true });
  },

  // One server for each test, because tests move its clock.
  demo: async ({ folder }, use, testInfo) => {
    const address = `127.0.0.1:${await freePort()}`;
    const demo = new Demo(`http://${address}`, `http://127.0.0.1:${await freePort()}`);
    const server = await startServer(
      BINARY,
      ['demo', '--http', address, '--dir', join(folder, 'data')],
      { cwd: folder, env: { ...process.env, BILLING_RETURN_URLS: `${demo.otherOrigin},${demo.otherSite},myapp://` } },
      `${demo.url}/api/demo`,
    );
    await use(demo);
    await server.stop();
    if (testInfo.status !== testInfo.expectedStatus) await testInfo.attach('server', { body: server.output() });
  },

  user: async ({ demo }, use) => use(await demo.signUp('buyer@example.com')),

  baseURL: ({ demo }, use) => use(demo.url),

  // Every browser test also checks that nothing throws, breaks the content policy or leaves the machine.
  context: async ({ context }, use) => {
    const problems: string[] = [];
    const inOurPages = (url = '') => !url.includes('/_/');
    context.on('weberror', (error) => inOurPages(error.page()?.url()) && problems.push(String(error.error().stack)));
    context.on('console', (message) => {
      if (/Content Security Policy/.test(message.text())) problems.push(message.text());
    });
    context.on('request', (request) => {
      const { protocol, hostname } = new URL(request.url());
      const leaves = protocol.startsWith('http') && !['127.0.0.1', 'localhost'].includes(hostname);
      if (leaves && inOurPages(request.frame().url())) problems.push(`Request to ${request.url()}`);
    });
    await use(context);
    expect(problems).toEqual([]);
  },
});

export { expect };
