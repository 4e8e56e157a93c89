import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { Demo } from './demo';
import { REPOSITORY } from './fixtures';
import { startServer, type Server } from './process';

const run = promisify(execFile);

// Linked from this checkout, so that the install needs no registry.
const LINKED = [
  '@sveltejs/kit',
  '@sveltejs/vite-plugin-svelte',
  'intl-messageformat',
  'pocketbase',
  'svelte',
  'typescript',
  'vite',
];

function installed(name: string): string {
  const nested = join(REPOSITORY, 'ui/node_modules', name);
  return existsSync(nested) ? nested : join(REPOSITORY, 'node_modules', name);
}

const SKELETON = {
  'package.json': JSON.stringify({
    type: 'module',
    dependencies: Object.fromEntries(LINKED.map((name) => [name, `file:${installed(name)}`])),
  }),
  'tsconfig.json': JSON.stringify({
    extends: './.svelte-kit/tsconfig.json',
    compilerOptions: { strict: true, skipLibCheck: true },
  }),
  'svelte.config.js': 'export default {};',
  'vite.config.js': "import { sveltekit } from '@sveltejs/kit/vite'; export default { plugins: [sveltekit()] };",
  'src/app.html': '<!doctype html><html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>',
};

/** Each Svelte block of the guide, under the file name that introduces it. */
async function documentedFiles(source: string, serverUrl: string): Promise<Record<string, string>> {
  const guide = await readFile(join(source, 'docs/sveltekit.md'), 'utf8');
  const blocks = [...guide.matchAll(/^`(src\/\S+)`.*\n\n```svelte\n([^]*?)^```/gm)];
  return Object.fromEntries(blocks.map(([, path, code]) => [path, code.replace('http://127.0.0.1:8090', serverUrl)]));
}

/** Builds a SvelteKit project from a checkout's built package and its guide, and serves it with server rendering. */
export async function serveFreshProject(cwd: string, demo: Demo, source: string): Promise<Server> {
  for (const [path, content] of Object.entries({ ...SKELETON, ...(await documentedFiles(source, demo.url)) })) {
    await mkdir(dirname(join(cwd, path)), { recursive: true });
    await writeFile(join(cwd, path), content);
  }

  const packed = await run('npm', ['pack', '--ignore-scripts', '--silent', join(source, 'ui')], { cwd });
  await run('npm', ['install', '--offline', '--ignore-scripts', '--no-audit', `./${packed.stdout.trim()}`], { cwd });

  const vite = join(cwd, 'node_modules/vite/bin/vite.js');
  await run(process.execPath, [vite, 'build'], { cwd });
  await run(process.execPath, [join(installed('svelte-check'), 'bin/svelte-check')], { cwd });

  const { hostname, port } = new URL(demo.otherOrigin);
  return startServer(
    process.execPath,
    [vite, 'preview', '--host', hostname, '--port', port],
    { cwd },
    demo.otherOrigin,
  );
}
