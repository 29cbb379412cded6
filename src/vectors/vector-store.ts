import { bytesOf } from '../kv/format/cursor.js';
import { userKey } from '../kv/format/key.js';
import { ValueType } from '../kv/format/record.js';
import { matchingKeys } from '../kv/glob.js';
import type { Log } from '../kv/log/log.js';
import { closingOnFailure } from '../kv/log/opening.js';
import { Store, StoreLocation } from '../kv/store.js';
import { readSystemValue, writeSystemValue } from '../kv/system-values.js';
import { writeEmpty } from '../kv/values.js';
import { hasBit } from '../query/filter-index.js';
import { type Filter, namesAField, parseFilter } from '../query/filter.js';
import { checkOptions, invalidArgument } from '../runtime/options.js';
import { checkTaskOptions, Task, type TaskOptions } from '../runtime/task.js';
import { writeBatch } from './batch-insert.js';
import { Indexer } from './index/indexer.js';
import type { NodeSet } from './index/node-set.js';
import { SEARCH_OPTIONS, Searcher } from './searcher.js';
import * as settings from './settings.js';
import type * as types from './types.js';
import { VectorChecker } from './vector-input.js';
import { readPayload, vectorBytesOf, writeVector } from './vector-record.js';

const INSERT_OPTIONS = ['metadata', 'text'];

/**
 * Vectors under string ids, with metadata and source text, and search for the nearest ones.
 *
 * @example
 * const store = VectorStore.open('docs.gr', { dimensions: 3 });
 * store.insert('a', [1, 0, 0], { metadata: { year: 2024 } });
 * store.search([1, 0.1, 0], { k: 5, filter: { year: { $gte: 2020 } } });
 */
export class VectorStore extends Store {
  readonly dimensions: number;
  readonly metric: types.Metric;
  readonly #log: Log;
  readonly #indexer: Indexer;
  readonly #searcher: Searcher;
  readonly #checker: VectorChecker;
  readonly #checkedBytes: Uint8Array;

  private constructor(log: Log, settled: settings.VectorSettings) {
    super(log, 1);
    this.dimensions = settled.dimensions;
    this.metric = settled.metric;
    this.#log = log;
    this.#indexer = new Indexer(log, settled);
    this.#searcher = new Searcher(settled);
    this.#checker = new VectorChecker(settled.dimensions, settled.metric);
    this.#checkedBytes = bytesOf(this.#checker.values);
  }

  /** Opens the store at a path, and creates it if there is none. `':memory:'` keeps nothing on disk. */
  static open(path: string, options: types.VectorStoreOptions = {}): VectorStore {
    const location = new StoreLocation(path, options, 'VectorStore.open', settings.SETTING_NAMES);
    const given = settings.givenSettings(options);
    if (!given.dimensions && !options.readOnly && !location.exists())
      throw settings.missingDimensionsError(location.path);
    const log = location.open(settings.VECTOR_KIND);
    const store = closingOnFailure(log, () => new VectorStore(log, settings.settleSettings(log, given)));
    closingOnFailure(store, () => store.#forReading());
    return store;
  }

  get size(): number {
    return this.#forReading().table.liveCount;
  }

  /** Adds a vector, or replaces the one with this id, along with its metadata and text. */
  insert(id: string, vector: types.VectorInput, options: types.InsertOptions = {}): void {
    this.#forWriting();
    checkOptions(options, INSERT_OPTIONS, 'insert');
    this.#checker.load(vector);
    writeVector(this.#log, id, this.#checkedBytes, options.metadata, options.text);
    this.#indexer.upToDate();
  }

  /** Writes all the rows, or none. Leave the arrays as they are until the promise settles. */
  async insertBatch(batch: types.VectorBatch, options: TaskOptions = {}): Promise<void> {
    this.#forWriting();
    checkTaskOptions(options, 'insertBatch');
    await this.#log.batch(writeBatch(this.#log, this.#checker, batch), options);
    await new Task(this.#indexer.catchUp()).result;
  }

  /** Waits for the background build. Never required: searches are right without it, only slower meanwhile. */
  async buildIndex(options: TaskOptions = {}): Promise<void> {
    checkTaskOptions(options, 'buildIndex');
    return this.#log.tasks.run(this.#indexer.waitForBuild(), options);
  }

  /** The nearest vectors, best first. */
  search(query: types.VectorInput, options: types.SearchOptions = {}): types.SearchHit[] {
    const nodes = this.#forReading();
    checkOptions(options, SEARCH_OPTIONS, 'search');
    return this.#searcher.search(nodes, query, options);
  }

  /** The hits for each of many queries, given as one flat array or an array of vectors. Uses all cores. */
  async searchBatch(
    queries: types.VectorInput | readonly types.VectorInput[],
    options: types.SearchOptions & TaskOptions = {},
  ): Promise<types.SearchHit[][]> {
    checkTaskOptions(options, 'searchBatch', SEARCH_OPTIONS);
    return this.#log.tasks.run(
      this.#searcher.searchBatch(() => this.#forReading(), queries, options),
      options,
    );
  }

  /** Undefined when the id is absent. */
  get(id: string): types.VectorEntry | undefined {
    const nodes = this.#forReading();
    const node = nodeOf(nodes, id);
    if (node < 0) return undefined;
    const record = nodes.recordOf(node);
    return {
      id,
      vector: new Float32Array(vectorBytesOf(record, this.dimensions).slice().buffer),
      ...readPayload(record),
    };
  }

  has(id: string): boolean {
    return nodeOf(this.#forReading(), id) >= 0;
  }

  /** The ids that match at the time of the call, sorted. `*` is any run of characters, and `?` is any one. */
  ids(pattern: string = '*'): IterableIterator<string> {
    const { file, table } = this.#forReading();
    return matchingKeys(file.keys, pattern, (slot) => table.nodeOf(slot) >= 0).values();
  }

  /** False if the id was absent. */
  delete(id: string): boolean;
  /** Deletes all the ids in one commit, and returns how many of them were there. */
  delete(ids: readonly string[]): number;
  delete(ids: string | readonly string[]): boolean | number {
    const nodes = this.#forWriting();
    const list: readonly string[] = Array.isArray(ids) ? ids : [ids];
    const deleted = this.#deleteNodes(nodes, [...new Set(Array.from(list, (id) => nodeOf(nodes, id)))]);
    return Array.isArray(ids) ? deleted : deleted > 0;
  }

  /** Deletes the vectors whose metadata matches, in one commit, and returns how many. An empty filter deletes nothing. */
  deleteWhere(filter: Filter): number {
    const nodes = this.#forWriting();
    if (!namesAField(parseFilter(filter))) return 0;
    const { bits } = nodes.filters.match(filter);
    const matching: number[] = [];
    for (let node = 0; node < nodes.count; node++)
      if (hasBit(bits, node) && nodes.table.isLive(node)) matching.push(node);
    return this.#deleteNodes(nodes, matching);
  }

  /** A value saved with `setProperty`, or undefined. */
  getProperty(name: string): unknown {
    return readSystemValue(this.#log.forReading(), propertyKey(name));
  }

  /** Saves a fact about the whole store, such as the model that made its vectors. Takes what metadata can hold. */
  setProperty(name: string, value: unknown): void {
    this.#forWriting();
    writeSystemValue(this.#log, propertyKey(name), value);
  }

  override stats(): types.VectorStoreStats {
    const nodes = this.#forReading();
    const { dimensions, metric } = this;
    const index = nodes.engine.buildState().hasGraph ? 'hnsw' : 'exact';
    return {
      ...super.stats(),
      count: nodes.table.liveCount,
      dimensions,
      metric,
      index,
      pending: index === 'hnsw' ? nodes.pending : 0,
    };
  }

  override close(): void {
    this.#log.close(() => this.#indexer.close());
  }

  #forReading(): NodeSet {
    this.#log.forReading();
    return this.#indexer.upToDate();
  }

  #forWriting(): NodeSet {
    this.#log.forWriting();
    return this.#indexer.upToDate();
  }

  #deleteNodes({ file, table }: NodeSet, nodes: number[]): number {
    const slots = nodes.filter((node) => node >= 0).map((node) => table.slotOf(node));
    this.#log.transaction(() =>
      slots.forEach((slot) => writeEmpty(this.#log, file.keys.keyOf(slot), ValueType.deleted)),
    );
    this.#indexer.upToDate();
    return slots.length;
  }
}

function nodeOf({ file, table }: NodeSet, id: string): number {
  return table.nodeOf(file.keys.find(userKey(id, 'id')));
}

function propertyKey(name: string): string {
  if (typeof name !== 'string' || !/^[\w.-]{1,200}$/.test(name)) {
    throw invalidArgument("a property's name", 'up to 200 letters, digits, dots, dashes or underscores', name);
  }
  return `property/${name}`;
}
