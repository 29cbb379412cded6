import { GranaryError } from '../../src/index.js';
import { BACKEND } from '../../src/kv/store.js';
import { MemoryBackend } from '../../src/storage/memory-backend.js';

const CHANGES = ['write', 'truncate', 'sync', 'syncAsync', 'moveTo'];

/** A disk in memory that can fail one call, and that loses what was not synced when its power is cut. */
export class FailingDisk extends MemoryBackend {
  override readonly persistent = true;
  /** Counts down with each call that changes a file; the call that brings it to 0 fails. */
  callsUntilFailure = Infinity;
  #boot = 0;
  #synced = new Map<string, Uint8Array>();

  get options() {
    return { [BACKEND]: this };
  }

  override bootId() {
    return `boot ${this.#boot}`;
  }

  override openWriter(path: string) {
    return this.#watch(super.openWriter(path), path);
  }

  override createTemporary(path: string) {
    return this.#watch(super.createTemporary(path), path);
  }

  bytesOf(path: string) {
    const file = this.openReader(path);
    const bytes = new Uint8Array(file.size());
    file.read(bytes, 0);
    return bytes;
  }

  /** The disk after a restart. `survivor` gets a file's synced and latest bytes, and picks what is left. */
  afterPowerCut(survivor: (synced: Uint8Array, latest: Uint8Array) => Uint8Array = (synced) => synced) {
    const disk = new FailingDisk();
    disk.#boot = this.#boot + 1;
    for (const [path, synced] of this.#synced) {
      if (!this.openReader(path)) continue;
      const file = disk.createTemporary(path);
      file.write(survivor(synced, this.bytesOf(path)), 0);
      file.sync();
      file.close();
    }
    return disk;
  }

  #watch(file, path: string) {
    if (file.isWatched) return file;
    file.isWatched = true;
    let depth = 0;
    for (const name of CHANGES) {
      const original = file[name].bind(file);
      file[name] = (...args) => {
        if (depth === 0 && --this.callsUntilFailure === 0) {
          // A failed write leaves its first half behind.
          if (name === 'write') original(args[0].subarray(0, args[0].length >> 1), args[1]);
          const error = new GranaryError('IO_ERROR', `The disk failed in ${name}.`);
          if (name === 'syncAsync') return Promise.reject(error);
          throw error;
        }
        depth++;
        const result = original(...args);
        depth--;
        if (name === 'moveTo') path = args[0];
        if (name.startsWith('sync')) this.#synced.set(path, this.bytesOf(path));
        return result;
      };
    }
    return file;
  }
}
