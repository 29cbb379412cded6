import { openDense } from './dense/dense-parts.js';
import { DenseStore } from './dense/dense-store.js';
import { plannerOf } from './dense/index-engine.js';
import { DENSE_KINDS } from './dense/kinds.js';
import type { VectorStoreOptions } from './types.js';

/**
 * Vectors under string ids, with metadata and source text, and search for the nearest ones through an HNSW graph.
 *
 * @example
 * const store = VectorStore.open('docs.gr', { dimensions: 3 });
 * store.insert('a', [1, 0, 0], { metadata: { year: 2024 } });
 * store.search([1, 0.1, 0], { k: 5, filter: { year: { $gte: 2020 } } });
 */
export class VectorStore extends DenseStore {
  /** Opens the store at a path, and creates it if there is none. `':memory:'` keeps nothing on disk. */
  static open(path: string, options: VectorStoreOptions = {}): VectorStore {
    return new VectorStore(openDense(DENSE_KINDS.vectors, path, options, plannerOf(options?.engine)));
  }
}
