import { randomUUID } from 'node:crypto';
import { closeSync, existsSync, fstatSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const DESCRIPTORS = '/proc/self/fd';

/** hnswlib saves and loads only by path, so a graph passes through one of these to and from the saved index. */
export class ScratchFile {
  readonly path: string;
  readonly #descriptor: number;
  /** Undefined where the file needs no name, so that not even a kill leaves it behind. */
  readonly #name: string | undefined;

  constructor(storePath: string) {
    const needsName = !existsSync(DESCRIPTORS);
    // The store's disk has room for such sizes, but a reader may not be allowed to write there.
    const { name, descriptor } = (needsName ? undefined : tryToCreateIn(dirname(storePath))) ?? createIn(tmpdir());
    if (!needsName) rmSync(name);
    this.#descriptor = descriptor;
    this.#name = needsName ? name : undefined;
    this.path = this.#name ?? `${DESCRIPTORS}/${descriptor}`;
  }

  get size(): number {
    return fstatSync(this.#descriptor).size;
  }

  read(start: number, chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length;) {
      const count = readSync(this.#descriptor, chunk, at, chunk.length - at, start + at);
      if (count === 0) throw new Error("hnswlib's graph was cut short.");
      at += count;
    }
  }

  write(start: number, chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length;) at += writeSync(this.#descriptor, chunk, at, chunk.length - at, start + at);
  }

  remove(): void {
    closeSync(this.#descriptor);
    if (this.#name) rmSync(this.#name, { force: true });
  }
}

interface Created {
  name: string;
  descriptor: number;
}

function createIn(folder: string): Created {
  const name = join(folder, `granary-${randomUUID()}.tmp`);
  return { name, descriptor: openSync(name, 'wx+', 0o600) };
}

function tryToCreateIn(folder: string): Created | undefined {
  try {
    return createIn(folder);
  } catch {
    return undefined;
  }
}
