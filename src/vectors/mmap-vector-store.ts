import { checkInteger } from '../runtime/options.js';
import { checkTaskOptions, type TaskOptions } from '../runtime/task.js';
import { type DenseParts, openDense } from './dense/dense-parts.js';
import { DenseStore } from './dense/dense-store.js';
import { DENSE_KINDS } from './dense/kinds.js';
import type { MmapVectorStoreOptions, Precision } from './types.js';

/**
 * A store for loading in bulk, and for more data than fits in memory. Its index waits for the first search or
 * `buildIndex()`, so that a load has the machine to itself.
 *
 * @example
 * const store = MmapVectorStore.open('corpus.gr', { dimensions: 768, precision: 'float16' });
 * await store.insertBatch({ ids, vectors });
 * await store.checkpoint();
 */
export class MmapVectorStore extends DenseStore {
  readonly precision: Precision;
  readonly #parts: DenseParts;

  private constructor(parts: DenseParts) {
    super(parts);
    this.precision = parts.settings.precision;
    this.#parts = parts;
  }

  /** Opens the store at a path, and creates it if there is none. */
  static open(path: string, options: MmapVectorStoreOptions = {}): MmapVectorStore {
    const capacity = checkInteger('initialCapacity', options?.initialCapacity ?? 0, 0);
    const parts = openDense(DENSE_KINDS.mmap, path, options);
    parts.indexer.upToDate().engine.expect?.(capacity);
    return new MmapVectorStore(parts);
  }

  /**
   * Makes every write so far survive a power cut, with the event loop free. It also saves the index as it stands, so
   * that opening after a crash need not read those vectors again.
   */
  async checkpoint(options: TaskOptions = {}): Promise<void> {
    const { log, indexer } = this.#parts;
    indexer.forWriting();
    checkTaskOptions(options, 'checkpoint');
    await log.tasks.runInTurn(indexer.saveNow(), options);
  }
}
