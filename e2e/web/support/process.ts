import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const START_TIMEOUT_MS = 30_000;

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export interface Server {
  output(): string;
  stop(): Promise<void>;
}

/** Starts a program and waits until it answers at `readyUrl`. */
export async function startServer(
  command: string,
  args: string[],
  options: SpawnOptions,
  readyUrl: string,
): Promise<Server> {
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  let running = true;
  child.stdout.on('data', (chunk) => (output += chunk));
  child.stderr.on('data', (chunk) => (output += chunk));
  child.on('error', (error) => (output += error.message));
  const closed = new Promise((resolve) => child.on('close', resolve)).then(() => (running = false));

  async function stop() {
    child.kill('SIGKILL');
    await closed;
  }

  for (const deadline = Date.now() + START_TIMEOUT_MS; running && Date.now() < deadline; await sleep(50)) {
    const reply = await fetch(readyUrl).catch(() => undefined);
    if (reply?.ok) return { output: () => output, stop };
  }
  await stop();
  throw new Error(`${command} did not start:\n${output}`);
}
