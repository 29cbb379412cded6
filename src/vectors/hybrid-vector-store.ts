import { hasBit } from '../query/filter-index.js';
import { checkOptions } from '../runtime/options.js';
import type { TaskOptions } from '../runtime/task.js';
import type { DenseNodes } from './dense/dense-engine.js';
import { type DenseParts, openDense } from './dense/dense-parts.js';
import { DenseStore } from './dense/dense-store.js';
import { DENSE_KINDS } from './dense/kinds.js';
import { SEARCH_OPTIONS } from './dense/searcher.js';
import { promoteAll, type TieredEngine } from './dense/tiered-engine.js';
import type * as types from './types.js';

/**
 * Two tiers in one file. New vectors are hot, and lie in wells, which take them fast. Promoted ones are cold, and lie
 * in a cascade, which searches them fast. Searches cover both, and each hit names its tier.
 *
 * @example
 * const store = HybridVectorStore.open('memory.gr', { dimensions: 384, hotLimit: 10_000 });
 * store.insert('a', vector);
 * store.search(query); // [{ id: 'a', tier: 'hot', … }]
 */
export class HybridVectorStore extends DenseStore<types.TieredHit> {
  readonly #parts: DenseParts;

  private constructor(parts: DenseParts) {
    super(parts);
    this.#parts = parts;
    parts.searcher.label = (nodes, hit) => {
      (hit as types.TieredHit).tier = hasBit(tiersOf(nodes).cold.bits, nodes.find(hit.id)) ? 'cold' : 'hot';
    };
  }

  /** Opens the store at a path, and creates it if there is none. */
  static open(path: string, options: types.HybridVectorStoreOptions = {}): HybridVectorStore {
    return new HybridVectorStore(openDense(DENSE_KINDS.hybrid, path, options));
  }

  get hotCount(): number {
    return tiersOf(this.#parts.indexer.forReading()).hot.count;
  }

  get coldCount(): number {
    return tiersOf(this.#parts.indexer.forReading()).cold.count;
  }

  /** The vector is hot, even if it replaces a cold one. */
  override insert(id: string, vector: types.VectorInput, options?: types.InsertOptions): void {
    super.insert(id, vector, options);
    this.#promoteIfDue();
  }

  override async insertBatch(batch: types.VectorBatch, options?: TaskOptions): Promise<void> {
    await super.insertBatch(batch, options);
    this.#promoteIfDue();
  }

  searchHot(query: types.VectorInput, options: types.SearchOptions = {}): types.TieredHit[] {
    return this.#searchTier('hot', 'searchHot', query, options);
  }

  searchCold(query: types.VectorInput, options: types.SearchOptions = {}): types.TieredHit[] {
    return this.#searchTier('cold', 'searchCold', query, options);
  }

  /** Makes all hot vectors cold in one commit, and returns how many. The cascade takes them in in the background. */
  promoteToCold(): number {
    const { log, indexer } = this.#parts;
    const { count } = tiersOf(indexer.forWriting()).hot;
    if (count > 0) promoteAll(log);
    indexer.upToDate();
    return count;
  }

  override stats(): types.HybridVectorStoreStats {
    const stats = super.stats();
    const { hot, cold } = tiersOf(this.#parts.indexer.upToDate());
    return { ...stats, hotCount: hot.count, coldCount: cold.count };
  }

  #searchTier(
    tier: types.Tier,
    call: string,
    query: types.VectorInput,
    options: types.SearchOptions,
  ): types.TieredHit[] {
    const nodes = this.#parts.indexer.forReading();
    checkOptions(options, SEARCH_OPTIONS, call);
    return this.#parts.searcher.search(nodes, query, options, tiersOf(nodes)[tier]) as types.TieredHit[];
  }

  #promoteIfDue(): void {
    try {
      if (this.hotCount >= this.#parts.settings.hotLimit) this.promoteToCold();
    } catch {
      // The insert itself is committed. The next write meets the same failure, or tries again.
    }
  }
}

function tiersOf(nodes: DenseNodes): TieredEngine {
  return nodes.engine as TieredEngine;
}
