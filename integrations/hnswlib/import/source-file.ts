import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { GranaryError } from '../../../src/runtime/errors.js';
import type { Steps } from '../../../src/runtime/task.js';
import { attempt } from '../../../src/storage/io-error.js';

/** A file to import from. Its failures are `GranaryError`s. */
export class SourceFile {
  readonly path: string;
  readonly size: number;
  readonly #descriptor: number;

  private constructor(path: string, adviceIfAbsent: string) {
    const status = attempt('find', path, () => statSync(path, { throwIfNoEntry: false }));
    if (!status?.isFile()) throw new GranaryError('NOT_FOUND', `There is no file at ${path}. ${adviceIfAbsent}`);
    this.path = path;
    this.size = status.size;
    this.#descriptor = attempt('open', path, () => openSync(path, 'r'));
  }

  /** Keeps the file open while the steps of `use` run. */
  static *during<T>(path: string, adviceIfAbsent: string, use: (file: SourceFile) => Steps<T>): Steps<T> {
    const file = new SourceFile(path, adviceIfAbsent);
    try {
      return yield* use(file);
    } finally {
      closeSync(file.#descriptor);
    }
  }

  read(start: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    for (let at = 0; at < length;) {
      const count = attempt('read', this.path, () => readSync(this.#descriptor, bytes, at, length - at, start + at));
      if (count === 0)
        throw new GranaryError('CORRUPT', `${this.path} shrank while it was read. Wait for its writer, and try again.`);
      at += count;
    }
    return bytes;
  }
}
