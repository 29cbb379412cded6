import { closeSync, fdatasyncSync, openSync, writeSync } from 'node:fs';
import type { DenseStore } from '../../src/index.js';
import { granary } from '../granary.js';

export const DIMENSIONS = 768;
export const BARE_WRITE = 'a bare sequential write';
export const OURS = 'MmapVectorStore';

const CHUNK_BYTES = 4 << 20;

export interface Batch {
  ids: string[];
  vectors: Float32Array;
}

interface Written {
  sync(): unknown;
  close(): void;
}

/** Creates the file and writes the batch, so that it would survive the process being killed. */
type Writer = (path: string, batch: Batch) => Promise<Written>;

function intoStore(open: (path: string, rows: number) => DenseStore): Writer {
  return async (path, batch) => {
    const store = open(path, batch.ids.length);
    await store.insertBatch(batch);
    return { sync: () => store.flush(), close: () => store.close() };
  };
}

function intoMmapStore(precision: 'float32' | 'float16'): Writer {
  return intoStore((path, initialCapacity) =>
    granary.MmapVectorStore.open(path, { dimensions: DIMENSIONS, metric: 'cosine', initialCapacity, precision }),
  );
}

export const WRITERS: Record<string, Writer> = {
  async [BARE_WRITE](path, { vectors }) {
    const bytes = new Uint8Array(vectors.buffer);
    const descriptor = openSync(path, 'w');
    for (let done = 0; done < bytes.length;)
      done += writeSync(descriptor, bytes, done, Math.min(CHUNK_BYTES, bytes.length - done));
    return { sync: () => fdatasyncSync(descriptor), close: () => closeSync(descriptor) };
  },
  [OURS]: intoMmapStore('float32'),
  'MmapVectorStore, float16': intoMmapStore('float16'),
  VectorStore: intoStore((path) => granary.VectorStore.open(path, { dimensions: DIMENSIONS, metric: 'cosine' })),
};
