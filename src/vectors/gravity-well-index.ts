import { checkTaskOptions, type Steps, type TaskOptions } from '../runtime/task.js';
import { type DenseParts, openDense } from './dense/dense-parts.js';
import { DenseStore } from './dense/dense-store.js';
import { DENSE_KINDS } from './dense/kinds.js';
import { writeCentroids } from './dense/well-centroids.js';
import { learnCentroids } from './dense/well-learning.js';
import type { DenseStoreOptions, GravityWellStats, VectorInput } from './types.js';

/**
 * A store for streams. An insert joins the nearest of many small wells, which costs far less than linking it into a
 * graph, and a search scans the `nprobe` nearest wells. The wells split and move as the data does.
 *
 * @example
 * const index = GravityWellIndex.open('stream.gr', { dimensions: 384 });
 * index.insert('a', vector);
 * index.search(query, { k: 10, nprobe: 50 });
 */
export class GravityWellIndex extends DenseStore {
  readonly #parts: DenseParts;

  private constructor(parts: DenseParts) {
    super(parts);
    this.#parts = parts;
  }

  /** Opens the store at a path, and creates it if there is none. */
  static open(path: string, options: DenseStoreOptions = {}): GravityWellIndex {
    return new GravityWellIndex(openDense(DENSE_KINDS.wells, path, options));
  }

  /**
   * Learns the wells from vectors like those to come, which are not stored. Never required: without it, the wells are
   * learnt from the first vectors. Those already in the store move to the new wells in the background.
   */
  async initialize(sample: VectorInput | readonly VectorInput[], options: TaskOptions = {}): Promise<void> {
    this.#parts.indexer.forWriting();
    checkTaskOptions(options, 'initialize');
    await this.#parts.log.tasks.run(this.#initialize(sample), options);
  }

  override stats(): GravityWellStats {
    const stats = super.stats();
    return { ...stats, wells: this.#parts.indexer.upToDate().engine.wellCount ?? 0 };
  }

  *#initialize(sample: VectorInput | readonly VectorInput[]): Steps<void> {
    const { log, indexer, settings } = this.#parts;
    const centroids = yield* learnCentroids(settings, sample);
    if (!centroids) return;
    indexer.forWriting();
    writeCentroids(log, centroids);
    indexer.startRebuild();
  }
}
