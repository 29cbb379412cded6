import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, seconds, serve } from '../contender.js';
import { STORES } from './stores.js';

const COUNT = 200_000;
const VALUE_BYTES = 64;
// Coprime with the count, so stepping by it visits every key once, far from the last.
const STRIDE = 7919;

const scratch = scratchFolder();
const keys = Array.from({ length: COUNT }, (_, index) => `key/${String(index).padStart(8, '0')}`);
// Few enough to stay in the cache, as a value that a program has just made would be.
const values = keys.slice(0, 1000).map((key) => Buffer.alloc(VALUE_BYTES, key));

const methods = {
  /** Puts new keys in ascending order, the best case for a B-tree, then gets them all in scattered order. */
  async round(storeName: string, count: number = COUNT): Promise<{ puts: number; gets: number | null }> {
    const folder = mkdtempSync(join(scratch, 'round-'));
    const store = await STORES[storeName](folder);
    const putSeconds = await seconds(async () => {
      for (let index = 0; index < count; index++) {
        const pending = store.put(keys[index], values[index % values.length]);
        if (pending) await pending;
      }
    });
    const { get } = store;
    const getSeconds = await seconds(() => {
      for (let step = 0; get && step < count; step++) {
        const index = (step * STRIDE) % count;
        if (get(keys[index])?.[11] !== 48 + (index % 10)) throw new Error(`${storeName} lost ${keys[index]}`);
      }
    });
    await store.close();
    rmSync(folder, { recursive: true });
    return { puts: count / putSeconds, gets: get ? count / getSeconds : null };
  },
};

export type KeyValueWorker = typeof methods;
serve(methods);
