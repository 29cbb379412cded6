// Each contender runs in a process of its own, so that none inherits another's heap, threads or compiled code.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE_DIR } from './data/cache.js';

type Methods = Record<string, (...args: never[]) => unknown>;

export class Contender<Api extends Methods> {
  readonly name: string;
  readonly #child: ChildProcess;

  constructor(name: string, script: URL) {
    this.name = name;
    this.#child = fork(script, { stdio: ['ignore', 2, 2, 'ipc'] });
  }

  call<Name extends keyof Api>(method: Name, ...args: Parameters<Api[Name]>): Promise<Awaited<ReturnType<Api[Name]>>> {
    return new Promise((resolve, reject) => {
      const fail = (): void => reject(new Error(`${this.name} failed in ${String(method)}`));
      this.#child.once('exit', fail).once('message', (reply: { result: Awaited<ReturnType<Api[Name]>> }) => {
        this.#child.off('exit', fail);
        resolve(reply.result);
      });
      this.#child.send({ method, args });
    });
  }

  async stop(): Promise<void> {
    const exited = once(this.#child, 'exit');
    this.#child.disconnect();
    await exited;
  }
}

/** The other end of a `Contender`. */
export function serve(methods: Methods): void {
  process.on('message', async ({ method, args }: { method: string; args: never[] }) => {
    process.send?.({ result: await methods[method](...args) });
  });
  process.on('disconnect', () => process.exit(0));
}

/** A folder on the project's own disk that goes when the process does. */
export function scratchFolder(): string {
  mkdirSync(CACHE_DIR, { recursive: true });
  const folder = mkdtempSync(join(CACHE_DIR, 'run-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function seconds(work: () => unknown): Promise<number> {
  const startedAt = performance.now();
  await work();
  return (performance.now() - startedAt) / 1000;
}
