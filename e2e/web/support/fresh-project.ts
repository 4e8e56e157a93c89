import { execFile } from 'node:child_process';

import { existsSync } from 'node:fs';
import { cp, mkdir, readFile, writeFile } from 'node:fs/promises';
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

const readManifest = async (folder: string) => JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));

/** Copies a package that this checkout has installed, with all that it needs, so that the install asks no registry. */
async function copyInstalled(
  name: string,
  cwd: string,
  needer = { from: join(REPOSITORY, 'ui'), to: cwd },
): Promise<void> {
  const inside = (folder: string) => join(folder, 'node_modules', name);
  const from = [needer.from, needer.from.replace(/\/node_modules\/.*/, ''), REPOSITORY].map(inside).find(existsSync);
  if (!from) return;
  const { version, dependencies, optionalDependencies } = await readManifest(from);
  let to = inside(cwd);
  if (existsSync(to)) {
    if ((await readManifest(to)).version === version) return;
    to = inside(needer.to);
  }
  await cp(from, to, { recursive: true });
  for (const needed of Object.keys({ ...dependencies, ...optionalDependencies }))
    await copyInstalled(needed, cwd, { from, to });
}

/** Installs the packed file into a project that has real copies of SvelteKit and the SDK, and no link to this checkout. */
async function install(cwd: string, source: string): Promise<void> {
  const { dependencies: needs } = await readManifest(join(source, 'ui'));
  for (const name of [...DEPENDENCIES, ...Object.keys(needs)]) await copyInstalled(name, cwd);
  const dependencies = Object.fromEntries(DEPENDENCIES.map((name) => [name, '*']));
  await writeFile(join(cwd, 'package.json'), JSON.stringify({ type: 'module', dependencies }));

  const packed = await run('npm', ['pack', '--ignore-scripts', '--silent', join(source, 'ui')], { cwd });
  const flags = ['--offline', '--ignore-scripts', '--no-audit', '--legacy-peer-deps'];
  await run('npm', ['install', ...flags, `./${packed.stdout.trim()}`], { cwd });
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
  const files = {
    ...SKELETON,

    ...(await documentedFiles(join(source, 'docs', guide), demo.url)),
  };
  for (const [path, content] of Object.entries(files)) {
    await mkdir(dirname(join(cwd, path)), { recursive: true });
    await writeFile(join(cwd, path), content);
  }
  await install(cwd, source);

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
