import { GranaryError, inRow } from '../../../src/runtime/errors.js';
import type { DenseStore } from '../../../src/vectors/dense/dense-store.js';
import { VectorChecker } from '../../../src/vectors/dense/vector-input.js';
import type { HnswOptions, VectorInput } from '../../../src/vectors/types.js';
import { VectorStore } from '../../../src/vectors/vector-store.js';
import { borrowStore, closedError, type Lease, leaseStore, locate } from '../store-lease.js';
import type { Settings } from './store-options.js';

// The properties that `granary index` keeps, so that each can read the other's stores.
const MODEL_PROPERTY = 'embeddingModel';
const AWAITS_MODEL_PROPERTY = 'awaitsModel';

/** The way to a store that may not exist until the first vectors give its size. It keeps other models' vectors out. */
export class Connection {
  readonly #settings: Settings;
  #lease: Lease<DenseStore> | undefined;
  #isModelSettled = false;
  #isClosed = false;

  constructor(settings: Settings) {
    const { path, store, opening } = (this.#settings = settings);
    if (store !== undefined) this.#lease = borrowStore(store, 'searchHybrid', { path, ...opening });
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
    if (this.#isClosed) throw closedError('GranaryVectorStore');
    const store = this.#lease?.store ?? (locate(this.#settings.path).exists() ? this.#open() : undefined);
    if (store && !this.#isModelSettled) this.#checkModel(store);
    return store;
  }

  /** Throws what a write would, before time and money go into embedding. */
  checkWritable(): void {
    this.existing()?.delete([]);
  }

  /** The store that these vectors are about to go into. There is at least one. */
  storeFor(vectors: readonly VectorInput[]): DenseStore {
    const store = this.existing() ?? this.#open(this.#dimensionsOf(vectors));
    const { model } = this.#settings;
    // Vectors that are already there may be of any model, so such a store gets no name.
    if (model && store.size === 0 && store.getProperty(MODEL_PROPERTY) === undefined)
      store.setProperty(MODEL_PROPERTY, model);
    return store;
  }

  /** For a vector that came from the embeddings, where a wrong size means a wrong model. */
  checkSize(vector: VectorInput): void {
    const store = this.existing();
    if (!store || !vector?.length || vector.length === store.dimensions) return;
    throw new GranaryError(
      'OPTION_CONFLICT',
      `${store.stats().path} holds vectors of ${store.dimensions} dimensions, but ${this.#settings.model ?? 'this embedding model'} ` +
        `makes ${vector.length}. Use the model that the store was built with, or a new path.`,
    );
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#lease?.release();
  }

  #open(dimensions?: number): DenseStore {
    const { path, opening } = this.#settings;
    this.#lease = leaseStore<VectorStore, HnswOptions>(VectorStore, path as string, { ...opening, dimensions });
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

  #checkModel(store: DenseStore): void {
    const { model } = this.#settings;
    const stored = store.getProperty(MODEL_PROPERTY);
    if (store.dimensions === 1 && store.getProperty(AWAITS_MODEL_PROPERTY) === true) {
      throw new GranaryError(
        'MODEL_UNAVAILABLE',
        `${store.stats().path} was indexed without a model. Run "granary index" on it again to embed its text.`,
      );
    }
    if (model && stored !== undefined && stored !== model) {
      throw new GranaryError(
        'OPTION_CONFLICT',
        `${store.stats().path} was built with the model ${stored}, not ${model}. Use that model, or a new path. ` +
          `If they are one model under two names, add the option { model: ${JSON.stringify(stored)} }.`,
      );
    }
    this.#isModelSettled = stored !== undefined || store.size > 0;
  }
}
