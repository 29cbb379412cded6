import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { type Addon, type FileHandle, nativeAddon } from '../native/addon.js';
import { systemCode } from '../runtime/errors.js';
import type { RowStream, StorageFile } from './backend.js';
import { BackgroundSync } from './background-sync.js';
import { attempt, ioError, systemError } from './io-error.js';
import type { Unlock } from './writer-lock.js';

// A run of small appends goes through a memory map of space reserved ahead. The bytes are in the system's cache as
// soon as they are copied, just as after a write call, at a fraction of the cost.
const APPENDS_BEFORE_RESERVING = 256;
const LARGEST_MAPPED_APPEND_BYTES = 32 * 1024;
const LEAST_RESERVE_BYTES = 256 * 1024;
const MOST_RESERVE_BYTES = 2 * 1024 * 1024;
const LEAST_SLOW_CLOSE_BYTES = 16 * 1024 * 1024;

export class DiskFile implements StorageFile {
  mapping: FileHandle | undefined;
  #path: string;
  readonly #descriptor: number;
  readonly #inode: bigint;
  readonly #addon = nativeAddon() as Addon;
  #unlock: Unlock | undefined;
  #isListed: boolean;
  #appendsSinceSync = 0;
  #reservedEnd = 0;
  #backgroundSync: BackgroundSync | undefined;
  #syncsInFlight = 0;
  #closed = false;

  /** Takes over the descriptor and the lock. */
  constructor(path: string, descriptor: number, unlock?: Unlock) {
    const { ino, size } = fs.fstatSync(descriptor, { bigint: true });
    this.#path = path;
    this.#descriptor = descriptor;
    this.#inode = ino;
    this.#unlock = unlock;
    this.#isListed = size > 0n;
    try {
      this.mapping = nativeAddon()?.mapFile(descriptor);
    } catch {
      // Some file systems have no memory maps. Plain reads and writes do the same job.
    }
  }

  size(): number {
    return attempt('measure', this.#path, () => fs.fstatSync(this.#descriptor).size);
  }

  poll(): number | 'replaced' {
    const status = attempt('find', this.#path, () => fs.statSync(this.#path, { bigint: true, throwIfNoEntry: false }));
    if (!status) return this.size();
    return status.ino === this.#inode ? Number(status.size) : 'replaced';
  }

  read(target: Uint8Array, position: number): number {
    return attempt('read', this.#path, () => {
      let filled = 0;
      for (let count = 1; count > 0 && filled < target.length; filled += count) {
        count = fs.readSync(this.#descriptor, target, filled, target.length - filled, position + filled);
      }
      return filled;
    });
  }

  readStable(target: Uint8Array, length: number, position: number): void {
    if (this.mapping) this.#addon.readMapped(this.mapping, target, length, position);
    else target.fill(0, this.read(target.subarray(0, length), position), length);
  }

  write(bytes: Uint8Array, position: number): void {
    try {
      for (let done = 0; done < bytes.length;)
        done += fs.writeSync(this.#descriptor, bytes, done, bytes.length - done, position + done);
    } catch (error) {
      throw ioError('write to', this.#path, error);
    }
  }

  tryAppendChecked(bytes: Uint8Array, length: number, position: number): number | undefined {
    if (position + length > this.#reservedEnd && !this.#reserve(length, position)) return undefined;
    return this.#addon.writeChecked(this.mapping as FileHandle, bytes, length, position);
  }

  openRowStream(position: number, leastBytes: number): RowStream | undefined {
    const { mapping } = this;
    if (!mapping) return undefined;
    // A batch that is refused before its first block must not leave space set aside.
    let hasBegun = false;
    return {
      append: (block) =>
        attempt('write to', this.#path, () => {
          if (!hasBegun) this.#addon.beginRows(mapping, position, leastBytes);
          hasBegun = true;
          this.#addon.appendRows(mapping, ...block);
        }),
      finish: () => {
        const errorNumber = hasBegun ? this.#addon.finishRows(mapping) : 0;
        if (errorNumber !== 0) throw ioError('write to', this.#path, systemError(errorNumber));
      },
    };
  }

  truncate(size: number): void {
    this.#dropReserve();
    attempt('shorten', this.#path, () => fs.ftruncateSync(this.#descriptor, size));
  }

  sync(): void {
    this.#appendsSinceSync = 0;
    attempt('sync', this.#path, () => {
      fs.fdatasyncSync(this.#descriptor);
      this.#afterSync();
    });
  }

  async syncAsync(): Promise<void> {
    this.#syncsInFlight++;
    try {
      await new Promise<void>((resolve, reject) =>
        fs.fdatasync(this.#descriptor, (error) => (error ? reject(error) : resolve())),
      );
      this.#afterSync();
    } catch (error) {
      throw ioError('sync', this.#path, error);
    } finally {
      if (--this.#syncsInFlight === 0 && this.#closed) fs.closeSync(this.#descriptor);
    }
  }

  syncSoon(): void {
    try {
      (this.#backgroundSync ??= new BackgroundSync(this.#descriptor)).request();
    } catch (error) {
      throw ioError('sync', this.#path, error);
    }
  }

  moveTo(path: string): void {
    attempt('replace', path, () => fs.renameSync(this.#path, path));
    this.#path = path;
    this.#isListed = false;
  }

  unlock(): void {
    this.#unlock?.();
    this.#unlock = undefined;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#backgroundSync?.stop();
    if (this.mapping) this.#addon.unmapFile(this.mapping);
    this.unlock();
    if (this.#syncsInFlight === 0) closeDescriptor(this.#descriptor);
  }

  #reserve(length: number, position: number): boolean {
    if (!this.mapping || length > LARGEST_MAPPED_APPEND_BYTES || ++this.#appendsSinceSync < APPENDS_BEFORE_RESERVING)
      return false;
    const sizeBytes = Math.min(MOST_RESERVE_BYTES, Math.max(LEAST_RESERVE_BYTES, Math.floor(position / 2)));
    this.#reservedEnd = 0;
    try {
      this.#reservedEnd = this.#addon.reserveMapped(this.mapping, position, sizeBytes);
    } catch {
      // The plain write that follows either works or gives the real cause.
    }
    if (this.#reservedEnd === 0) this.#appendsSinceSync = 0;
    return this.#reservedEnd > 0;
  }

  #dropReserve(): void {
    if (this.mapping) this.#addon.dropReserve(this.mapping);
    this.#reservedEnd = 0;
    this.#appendsSinceSync = 0;
  }

  #afterSync(): void {
    if (this.#backgroundSync?.failed) throw new Error('a sync in the background failed');
    if (!this.#isListed) syncFolder(dirname(this.#path));
    this.#isListed = true;
  }
}

/** The last close of a deleted file frees its blocks and its cache, which for a large one takes a while. */
function closeDescriptor(descriptor: number): void {
  const { nlink, size } = fs.fstatSync(descriptor);
  if (nlink === 0 && size >= LEAST_SLOW_CLOSE_BYTES) fs.close(descriptor, () => {});
  else fs.closeSync(descriptor);
}

/** Makes a folder's list of names durable. */
export function syncFolder(path: string): void {
  if (process.platform === 'win32') return;
  const descriptor = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(descriptor);
  } catch (error) {
    // Some file systems cannot sync a folder.
    if (systemCode(error) !== 'EINVAL' && systemCode(error) !== 'ENOTSUP') throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}
