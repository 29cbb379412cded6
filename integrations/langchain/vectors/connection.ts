import { GranaryError, inRow } from '../../../src/runtime/errors.js';
import type { DenseStore } from '../../../src/vectors/dense/dense-store.js';
import { VectorChecker } from '../../../src/vectors/dense/vector-input.js';
import type { VectorInput } from '../../../src/vectors/types.js';
import { borrowStore, type Lease, leaseStore, locate } from './store-lease.js';
import type { Settings } from './store-options.js';

/** The way to a store that may not exist until the first vectors give its size. */
export class Connection {
  readonly #settings: Settings;
  #lease: Lease | undefined;
  #isClosed = false;

  constructor(settings: Settings) {
    const { path, store, opening } = (this.#settings = settings);
    if (store !== undefined) this.#lease = borrowStore(store, { path, ...opening });
    else if (opening.readOnly || opening.dimensions) this.#open(opening.dimensions);
    try {
      this.existing();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Undefined while nothing has made the store. */
  existing(): DenseStore | undefined {
    if (this.#isClosed) throw new GranaryError('CLOSED', 'This GranaryVectorStore is closed. Make a new one.');
    const store = this.#lease?.store ?? (locate(this.#settings.path).exists() ? this.#open() : undefined);
    if (store) this.#settings.guard.checkName(store);
    return store;
  }

  /** Throws what a write would, before time and money go into embedding. */
  checkWritable(): void {
    this.existing()?.delete([]);
  }

  /** The store that these vectors are about to go into. There is at least one. */
  storeFor(vectors: readonly VectorInput[]): DenseStore {
    const store = this.existing() ?? this.#open(this.#dimensionsOf(vectors));
    this.#settings.guard.mark(store);
    return store;
  }

  /** For a vector that came from the embeddings, where a wrong size means a wrong model. */
  checkEmbedded(vector: VectorInput): void {
    const store = this.existing();
    if (store && vector?.length) this.#settings.guard.checkOutput(store, vector.length);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#lease?.release();
  }

  #open(dimensions?: number): DenseStore {
    const { path, opening } = this.#settings;
    this.#lease = leaseStore(path as string, { ...opening, dimensions });
    return this.#lease.store;
  }

  /** The size is fixed for good, so it is taken only from vectors that will all be accepted. */
  #dimensionsOf(vectors: readonly VectorInput[]): number {
    const dimensions = vectors[0]?.length || 1;
    const checker = new VectorChecker(dimensions, this.#settings.opening.metric ?? 'cosine');
    for (let row = 0; row < vectors.length; row++) {
      try {
        checker.load(vectors[row]);
      } catch (error) {
        throw inRow(error, row);
      }
    }
    return dimensions;
  }
}
