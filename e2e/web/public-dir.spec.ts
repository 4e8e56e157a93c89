import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BINARY, expect, test } from './support/fixtures';
import { freePort, startServer } from './support/process';

test('a folder on disk replaces the embedded pages', async ({ folder }) => {
  const pages = join(folder, 'pb_public');
  await mkdir(pages);
  await writeFile(join(pages, 'index.html'), 'My own page');

  const address = `127.0.0.1:${await freePort()}`;
  const args = ['demo', '--http', address, '--dir', join(folder, 'data'), '--publicDir', pages];
  const server = await startServer(BINARY, args, { cwd: folder }, `http://${address}/api/demo`);
  try {
    expect(await (await fetch(`http://${address}/`)).text()).toBe('My own page');
    expect(await (await fetch(`http://${address}/pricing`)).text()).not.toContain('/_app/');
  } finally {
    await server.stop();
  }
});
