import type { StorageBackend, StorageFile } from './backend.js';
import { lockedError } from './io-error.js';

const PAGE_BYTES = 64 * 1024;

/** A file's bytes, in pages, so that it grows without copying. */
class Contents {
  readonly pages: Uint8Array[] = [];
  size = 0;
  locked = false;

  /** Calls `visit` with each page's part of a range, and that part's place in the range. */
  forEachPart(position: number, length: number, visit: (part: Uint8Array, at: number) => void): void {
    for (let done = 0; done < length;) {
      const start = (position + done) % PAGE_BYTES;
      const page = (this.pages[(position + done - start) / PAGE_BYTES] ??= new Uint8Array(PAGE_BYTES));
      const part = page.subarray(start, start + length - done);
      visit(part, done);
      done += part.length;
    }
  }
}

class MemoryFile implements StorageFile {
  readonly mapping = undefined;
  readonly #files: Map<string, Contents>;
  readonly #contents: Contents;
  #path: string;
  #holdsLock: boolean;

  constructor(files: Map<string, Contents>, path: string, holdsLock: boolean) {
    this.#files = files;
    this.#contents = files.get(path) as Contents;
    this.#path = path;
    this.#holdsLock = holdsLock;
    this.#contents.locked ||= holdsLock;
  }

  size(): number {
    return this.#contents.size;
  }

  poll(): number | 'replaced' {
    return (this.#files.get(this.#path) ?? this.#contents) === this.#contents ? this.size() : 'replaced';
  }

  read(target: Uint8Array, position: number): number {
    const length = Math.max(0, Math.min(target.length, this.size() - position));
    this.readStable(target, length, position);
    return length;
  }

  readStable(target: Uint8Array, length: number, position: number): void {
    this.#contents.forEachPart(position, length, (part, at) => target.set(part, at));
  }

  write(bytes: Uint8Array, position: number): void {
    this.#contents.forEachPart(position, bytes.length, (part, at) => part.set(bytes.subarray(at, at + part.length)));
    this.#contents.size = Math.max(this.size(), position + bytes.length);
  }

  tryAppendChecked(): undefined {
    return undefined;
  }

  openRowStream(): undefined {
    return undefined;
  }

  truncate(size: number): void {
    const { pages } = this.#contents;
    pages.length = Math.ceil(size / PAGE_BYTES);
    if (size % PAGE_BYTES > 0) pages.at(-1)?.fill(0, size % PAGE_BYTES);
    this.#contents.size = size;
  }

  sync(): void {}
  async syncAsync(): Promise<void> {}
  syncSoon(): void {}

  moveTo(path: string): void {
    this.#files.delete(this.#path);
    this.#files.set(path, this.#contents);
    this.#path = path;
  }

  unlock(): void {
    if (this.#holdsLock) this.#contents.locked = false;
    this.#holdsLock = false;
  }

  close(): void {
    this.unlock();
  }
}

/** A private set of files that lasts as long as this object. */
export class MemoryBackend implements StorageBackend {
  readonly persistent: boolean = false;
  readonly #files = new Map<string, Contents>();

  bootId(): string {
    return 'memory';
  }

  resolve(path: string): string {
    return path;
  }

  openReader(path: string): StorageFile | undefined {
    return this.#files.has(path) ? new MemoryFile(this.#files, path, false) : undefined;
  }

  openWriter(path: string): StorageFile {
    if (this.#files.get(path)?.locked) throw lockedError(path);
    return this.#files.has(path) ? new MemoryFile(this.#files, path, true) : this.createTemporary(path);
  }

  createTemporary(path: string): StorageFile {
    this.#files.set(path, new Contents());
    return new MemoryFile(this.#files, path, true);
  }

  remove(path: string): void {
    this.#files.delete(path);
  }
}
