import type { Log } from '../../kv/log/log.js';
import { checkOptions } from '../../runtime/options.js';
import { checkTaskOptions, Task, type TaskOptions } from '../../runtime/task.js';
import { EntryStore } from '../entry-store.js';
import type { Indexer } from '../index/indexer.js';
import { searchMmr } from '../text/mmr.js';
import { TextSearcher } from '../text/text-searcher.js';
import type { HybridQuery, HybridSearchOptions, MmrSearchOptions, TextSearchOptions } from '../text/types.js';
import type * as types from '../types.js';
import { readPayload, writeVector } from '../vector-record.js';
import { writeBatch } from './batch-insert.js';
import type { DenseEngine } from './dense-engine.js';
import type { DenseParts } from './dense-parts.js';
import type { DenseKind } from './kinds.js';
import { readVector } from './precision.js';
import { SEARCH_OPTIONS, type Searcher } from './searcher.js';
import { VectorChecker } from './vector-input.js';

const INSERT_OPTIONS = ['metadata', 'text'];

/** The calls that every store of dense vectors takes. The kinds differ in their index. */
export abstract class DenseStore<Hit extends types.SearchHit = types.SearchHit> extends EntryStore {
  readonly dimensions: number;
  readonly metric: types.Metric;
  readonly #log: Log;
  readonly #indexer: Indexer<DenseEngine>;
  readonly #searcher: Searcher;
  readonly #texts: TextSearcher;
  readonly #checker: VectorChecker;
  readonly #layout: DenseKind['layout'];

  /** @internal */
  protected constructor({ kind, log, settings, indexer, searcher }: DenseParts) {
    super(log, indexer);
    this.dimensions = settings.dimensions;
    this.metric = settings.metric;
    this.#log = log;
    this.#indexer = indexer;
    this.#searcher = searcher;
    this.#texts = new TextSearcher(log);
    this.#checker = new VectorChecker(settings.dimensions, settings.metric, settings.precision);
    this.#layout = kind.layout;
  }

  /** Adds a vector, or replaces the one with this id, along with its metadata and text. */
  insert(id: string, vector: types.VectorInput, options: types.InsertOptions = {}): void {
    this.#indexer.forWriting();
    checkOptions(options, INSERT_OPTIONS, 'insert');
    this.#checker.load(vector);
    writeVector(this.#log, id, this.#checker.storedBytes, options.metadata, options.text, this.#checker.recordType);
    this.#indexer.upToDate();
  }

  /** Writes all the rows, or none. Leave the arrays as they are until the promise settles. */
  async insertBatch(batch: types.VectorBatch, options: TaskOptions = {}): Promise<void> {
    this.#indexer.forWriting();
    checkTaskOptions(options, 'insertBatch');
    await this.#log.batch(writeBatch(this.#log, this.#checker, batch), options, (rows) =>
      this.#indexer.takeFresh(rows),
    );
    await new Task(this.#indexer.catchUp()).result;
    await this.#texts.catchUp();
  }

  /** Waits for the background build. Never required: searches are right without it, only slower meanwhile. */
  async buildIndex(options: TaskOptions = {}): Promise<void> {
    checkTaskOptions(options, 'buildIndex');
    return this.#log.tasks.run(this.#indexer.waitForBuild(), options);
  }

  /** The nearest vectors, best first. */
  search(query: types.VectorInput, options: types.SearchOptions = {}): Hit[] {
    const nodes = this.#indexer.forReading();
    checkOptions(options, SEARCH_OPTIONS, 'search');
    return this.#searcher.search(nodes, query, options) as Hit[];
  }

  /** The hits for each of many queries, given as one flat array or an array of vectors. Uses all cores. */
  async searchBatch(
    queries: types.VectorInput | readonly types.VectorInput[],
    options: types.SearchOptions & TaskOptions = {},
  ): Promise<Hit[][]> {
    checkTaskOptions(options, 'searchBatch', SEARCH_OPTIONS);
    return this.#log.tasks.run(
      this.#searcher.searchBatch(() => this.#indexer.forReading(), queries, options),
      options,
    ) as Promise<Hit[][]>;
  }

  /** The entries whose text best matches the words, by BM25. The first call loads or builds the text index. */
  searchText(text: string, options: TextSearchOptions = {}): Hit[] {
    return this.#labelled(this.#texts.search(text, options));
  }

  /** One ranking from a vector search and a text search. */
  searchHybrid(query: HybridQuery, options: HybridSearchOptions = {}): Hit[] {
    return this.#labelled(this.#texts.searchHybrid(this, query, options));
  }

  /** Vectors that are near the query but unlike each other, by maximal marginal relevance, in the order chosen. */
  searchMmr(query: types.VectorInput, options: MmrSearchOptions = {}): Hit[] {
    return this.#labelled(searchMmr(this, query, options));
  }

  /** Gets the text index ready with the event loop free. A writer also saves it, for readers and later openings. */
  async buildTextIndex(options: TaskOptions = {}): Promise<void> {
    return this.#texts.buildIndex(options);
  }

  /** Undefined when the id is absent. */
  get(id: string): types.VectorEntry | undefined {
    const nodes = this.#indexer.forReading();
    const node = nodes.find(id);
    if (node < 0) return undefined;
    const record = nodes.recordOf(node);
    return {
      id,
      vector: readVector(record),
      ...readPayload(record),
    };
  }

  override stats(): types.VectorStoreStats {
    const nodes = this.#indexer.forReading();
    const { dimensions, metric } = this;
    const index = nodes.engine.buildState().isIndexed ? this.#layout : 'exact';
    return {
      ...super.stats(),
      count: nodes.table.liveCount,
      dimensions,
      metric,
      index,
      pending: index === 'exact' ? 0 : nodes.pending,
      scanned: nodes.engine.comparedCount ?? 0,
    };
  }

  #labelled(hits: types.SearchHit[]): Hit[] {
    const { label } = this.#searcher;
    if (label) for (const hit of hits) label(this.#indexer.upToDate(), hit);
    return hits as Hit[];
  }
}
