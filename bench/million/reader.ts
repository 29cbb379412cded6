// Loads nothing but the queries, so that the growth of its memory is the store's.
import { readFileSync } from 'node:fs';
import type { VectorStore } from '../../src/index.js';
import { serve } from '../contender.js';
import { K, rowsNamed, rowsOf } from '../data/dataset.js';
import { granary } from '../granary.js';
import { type Memory, readMemory } from './private-memory.js';

export interface Latencies {
  p50Ms: number;
  p99Ms: number;
}

let store: VectorStore;
let queries: Float32Array[];
let before: Memory;

const methods = {
  /** Milliseconds from the call of `open` to the first answer. */
  open(path: string, queriesPath: string, dimensions: number): number {
    queries = rowsOf(new Float32Array(readFileSync(queriesPath).buffer), dimensions);
    before = readMemory();
    const startedAt = performance.now();
    store = granary.VectorStore.open(path);
    const hits = store.search(queries[0], { k: K });
    const elapsedMs = performance.now() - startedAt;
    if (hits.length !== K) throw new Error(`Expected ${K} hits, but got ${hits.length}.`);
    return elapsedMs;
  },

  answers: (ef: number | null): number[][] =>
    queries.map((query) => rowsNamed(store.search(query, { k: K, ef: ef ?? undefined }))),

  latencies(ef: number): Latencies {
    const times = Float64Array.from(queries, (query) => {
      const startedAt = performance.now();
      store.search(query, { k: K, ef });
      return performance.now() - startedAt;
    }).sort();
    const percentile = (share: number): number => times[Math.ceil(share * times.length) - 1];
    return { p50Ms: percentile(0.5), p99Ms: percentile(0.99) };
  },

  growth(): Memory {
    const { privateBytes, fileBytes } = readMemory();
    return { privateBytes: privateBytes - before.privateBytes, fileBytes: fileBytes - before.fileBytes };
  },

  close: (): void => store.close(),
};

export type MillionReader = typeof methods;
serve(methods);
