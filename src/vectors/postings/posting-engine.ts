import { bytesOf } from '../../kv/format/cursor.js';
import type { Key } from '../../kv/format/key.js';
import type { LogRecord } from '../../kv/format/record.js';
import { KeyIndex } from '../../kv/log/key-index.js';
import type { LogFile } from '../../kv/log/log-file.js';
import type { Section } from '../../kv/log/sidecar.js';
import { postingCalls } from '../../native/posting-calls.js';
import type { BuildState, Engine, EngineSaving } from '../index/engine.js';
import { weighForBm25 } from './bm25.js';
import { NativeLists } from './native-lists.js';
import { PortableLists } from './portable-lists.js';
import type { PostingLists, PostingQuery, Ranking, Scoring } from './posting-lists.js';
import { postingSection } from './posting-section.js';
import { TermBag, withRoomFor } from './term-bag.js';

/** Takes one term with a weight that is not 0. The key is valid only during the call. */
export type TermSink = (term: Key, weight: number) => void;

/** An inverted index over the terms of a store's entries: the dimensions of sparse vectors, or the words of texts. */
export class PostingEngine implements Engine, EngineSaving {
  readonly saving: EngineSaving = this;
  readonly #scoring: Scoring;
  readonly #readTerms: (record: LogRecord, sink: TermSink) => void;
  readonly #lists: PostingLists;
  readonly #bag = new TermBag();
  /** A term's number is its slot. */
  #dictionary = new KeyIndex();
  #nodeCount = 0;
  /** How many terms each node has, repeats included. 0 once it is removed. */
  #lengths: Uint32Array = new Uint32Array(64);
  /** Of the live nodes that have terms. */
  readonly #corpus = { count: 0, length: 0 };
  #liveCounts: Uint32Array = new Uint32Array(64);
  #frozenSizes: Uint32Array | undefined;

  constructor(scoring: Scoring, readTerms: (record: LogRecord, sink: TermSink) => void) {
    this.#scoring = scoring;
    this.#readTerms = readTerms;
    const calls = postingCalls();
    this.#lists = calls ? new NativeLists(calls, scoring) : new PortableLists(scoring);
  }

  /** How many terms the live nodes have together, repeats included. */
  get totalLength(): number {
    return this.#corpus.length;
  }

  /** How many distinct terms the live nodes have. */
  countTerms(): number {
    const count = this.#dictionary.slotCount;
    const terms = new Uint32Array(count).map((_, term) => term);
    const counts = new Uint32Array(count);
    this.#lists.countLive(terms, count, counts);
    return counts.reduce((sum, nodes) => sum + Math.sign(nodes), 0);
  }

  add(_: LogFile, record: LogRecord): void {
    const bag = this.#bag;
    bag.clear();
    this.#readTerms(record, this.#putEntryTerm);
    this.#lists.add(bag, bag.length);
    this.#lengths = withRoomFor(this.#nodeCount, this.#lengths);
    this.#lengths[this.#nodeCount++] = bag.length;
    this.#tally(bag.length, 1);
  }

  remove(node: number): void {
    this.#lists.remove(node);
    this.#tally(this.#lengths[node], -1);
    this.#lengths[node] = 0;
  }

  /** Returns how many places of the ranking it filled, which must have room for `k`. */
  search(readQuery: (sink: TermSink) => void, k: number, allowed: Uint32Array | undefined, ranking: Ranking): number {
    this.#bag.clear();
    readQuery(this.#putQueryTerm);
    const { terms, weights, count } = this.#bag;
    if (count === 0 || k === 0 || this.#corpus.count === 0) return 0;
    const query: PostingQuery = { terms, weights, count, base: 0, slope: 0, k, allowed };
    if (this.#scoring === 'bm25') {
      this.#liveCounts = withRoomFor(count, this.#liveCounts);
      this.#lists.countLive(terms, count, this.#liveCounts);
      weighForBm25(query, this.#liveCounts, this.#corpus);
    }
    return this.#lists.search(query, ranking);
  }

  /** The index holds no offsets. But compaction promises to leave no trace of deleted data, and this index is saved. */
  relocate(): void {
    const old = this.#dictionary;
    const sizes = new Uint32Array(old.slotCount);
    this.#lists.purge(sizes);
    if (!sizes.includes(0)) return;
    this.#dictionary = new KeyIndex();
    sizes.forEach((size, term) => size > 0 && this.#dictionary.findOrAdd(old.keyOf(term)));
  }

  /** A node is in the lists as soon as it is added. */
  build(): void {}

  buildState(): BuildState {
    return { isIndexed: true, built: this.#nodeCount };
  }

  close(): void {
    this.#lists.close();
  }

  /** Lists only grow at their ends, so their sizes are all that a save needs to hold still. */
  freeze(): number[] {
    const { slotCount, nameBytes, tableLength, seed } = this.#dictionary.summary;
    const sizes = (this.#frozenSizes = new Uint32Array(slotCount));
    this.#lists.readSizes(sizes);
    return [this.#nodeCount, sizes.reduce((sum, size) => sum + size, 0), slotCount, nameBytes, tableLength, seed];
  }

  thaw(): void {
    this.#frozenSizes = undefined;
  }

  sections(state: number[], direction: 'save' | 'load'): Section[] {
    const [nodeCount, postingCount, slotCount, nameBytes, tableLength, seed] = state;
    const summary = { slotCount, nameBytes, tableLength, seed, liveCount: 0, liveBytes: 0 };
    const lists = this.#lists;
    if (direction === 'save') {
      const sizes = this.#frozenSizes as Uint32Array;
      const [entries, names, table] = this.#dictionary.sections(summary);
      const postings = postingSection(sizes, postingCount, (from, chunk) => lists.readPostings(sizes, from, chunk));
      return [entries, names, table.slice(), bytesOf(this.#lengths.slice(0, nodeCount)), bytesOf(sizes), postings];
    }
    this.#dictionary = new KeyIndex(summary);
    const [lengths, sizes] = [new Uint32Array(nodeCount), new Uint32Array(slotCount)];
    this.#lengths = lengths;
    const postings = postingSection(sizes, postingCount, (from, chunk) => {
      if (from.term + from.posting === 0) lists.restoreNodes(lengths);
      lists.restorePostings(sizes, from, chunk);
    });
    return [...this.#dictionary.sections(summary), bytesOf(lengths), bytesOf(sizes), postings];
  }

  adopt([nodeCount, postingCount]: number[]): boolean {
    if (postingCount === 0) this.#lists.restoreNodes(this.#lengths);
    this.#nodeCount = nodeCount;
    for (const length of this.#lengths) this.#tally(length, 1);
    return true;
  }

  #tally(length: number, sign: 1 | -1): void {
    if (length > 0) this.#corpus.count += sign;
    this.#corpus.length += sign * length;
  }

  readonly #putEntryTerm: TermSink = (key, weight) => this.#bag.put(this.#dictionary.findOrAdd(key), weight);

  readonly #putQueryTerm: TermSink = (key, weight) => {
    const term = this.#dictionary.find(key);
    if (term >= 0) this.#bag.put(term, weight);
  };
}
