import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { REPOSITORY } from './fixtures';

const run = promisify(execFile);

const RELEASE = '2f5300c';

export function hasRelease(): boolean {
  return spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: REPOSITORY }).status === 0;
}

/** Takes the release's package and guide from git's history, and builds the package with this checkout's tools. */
export async function buildReleasedPackage(folder: string): Promise<string> {
  await mkdir(folder);
  await run('git', ['archive', '-o', `${folder}.tar`, RELEASE, 'ui', 'docs', 'package.json'], { cwd: REPOSITORY });
  await run('tar', ['-xf', `${folder}.tar`, '-C', folder]);
  for (const modules of ['node_modules', 'ui/node_modules']) {
    if (existsSync(join(REPOSITORY, modules))) await symlink(join(REPOSITORY, modules), join(folder, modules));
  }
  await run('npm', ['run', 'package'], { cwd: join(folder, 'ui') });
  return folder;
}
