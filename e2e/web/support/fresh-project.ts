import { execFile } from 'node:child_process';

import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { Demo } from './demo';
import { REPOSITORY } from './fixtures';
import { startServer, type Server } from './process';

const run = promisify(execFile);

const DEPENDENCIES = [
  '@sveltejs/kit',
  '@sveltejs/vite-plugin-svelte',
  'pocketbase',
  'svelte',
  'svelte-check',
  'typescript',
  'vite',
];

/** A project that pins this checkout's versions, so that npm's cache can install it without a registry. */
async function manifests(source: string, packedFile: string): Promise<Record<string, string>> {
  const lock = JSON.parse(await readFile(join(REPOSITORY, 'package-lock.json'), 'utf8'));
  const packages: Record<string, { version?: string; link?: boolean }> = {};
  for (const [path, entry] of Object.entries<(typeof packages)[string]>(lock.packages)) {
    if (path.includes('node_modules/') && !entry.link) packages[path.replace(/^ui\//, '')] = entry;
  }
  const {
    version,
    dependencies: needs,
    peerDependencies,
  } = JSON.parse(await readFile(join(source, 'ui/package.json'), 'utf8'));
  const pockettill = { version, resolved: `file:${packedFile}`, dependencies: needs, peerDependencies };
  const pinned = Object.fromEntries(DEPENDENCIES.map((name) => [name, packages[`node_modules/${name}`].version]));
  const dependencies = { ...pinned, pockettill: pockettill.resolved };
  packages['node_modules/pockettill'] = pockettill;
  return {
    'package.json': JSON.stringify({ type: 'module', dependencies }),
    'package-lock.json': JSON.stringify({ lockfileVersion: 3, packages: { '': { dependencies }, ...packages } }),
  };
}

const SKELETON = {
  'tsconfig.json': JSON.stringify({
    extends: './.svelte-kit/tsconfig.json',
    compilerOptions: { strict: true, skipLibCheck: true },
  }),
  'svelte.config.js': 'export default {};',
  'vite.config.js': "import { sveltekit } from '@sveltejs/kit/vite'; export default { plugins: [sveltekit()] };",
  'src/app.html': '<!doctype html><html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>',
};

/** Each block of a guide, under the file name that introduces it. */
async function documentedFiles(guidePath: string, serverUrl: string): Promise<Record<string, string>> {
  const guide = await readFile(guidePath, 'utf8');
  const blocks = [...guide.matchAll(/^`(src\/\S+)`.*\n\n```(?:svelte|ts)\n([^]*?)^```/gm)];
  return Object.fromEntries(blocks.map(([, path, code]) => [path, code.replace('http://127.0.0.1:8090', serverUrl)]));
}

/** Builds a SvelteKit project from a checkout's built package and its guide, and serves it with server rendering. */
export async function serveFreshProject(
  cwd: string,
  demo: Demo,
  source: string,
  guide = 'sveltekit.md',
): Promise<Server> {
  await mkdir(cwd, { recursive: true });
  const packed = await run('npm', ['pack', '--ignore-scripts', '--silent', join(source, 'ui')], { cwd });
  const files = {
    ...SKELETON,
    ...(await manifests(source, packed.stdout.trim())),
    ...(await documentedFiles(join(source, 'docs', guide), demo.url)),
  };
  for (const [path, content] of Object.entries(files)) {
    await mkdir(dirname(join(cwd, path)), { recursive: true });
    await writeFile(join(cwd, path), content);
  }
  await run('npm', ['install', '--offline', '--ignore-scripts', '--no-audit'], { cwd });

  const vite = join(cwd, 'node_modules/vite/bin/vite.js');
  await run(process.execPath, [vite, 'build'], { cwd });
  await run(process.execPath, [join(cwd, 'node_modules/svelte-check/bin/svelte-check')], { cwd });

  const { hostname, port } = new URL(demo.otherOrigin);
  return startServer(
    process.execPath,
    [vite, 'preview', '--host', hostname, '--port', port],
    { cwd },
    demo.otherOrigin,
  );
}
