import type { LogRecord } from '../../kv/format/record.js';
import type { Log, LogListener } from '../../kv/log/log.js';
import type { SidecarKind } from '../../kv/log/sidecar.js';
import type { Steps } from '../../runtime/task.js';
import { Indexer } from '../index/indexer.js';
import type { NodeSet } from '../index/node-set.js';
import { PostingEngine, type TermSink } from '../postings/posting-engine.js';
import { readSourceText } from '../vector-record.js';
import { readWords } from './words.js';

const SIDECAR: SidecarKind = { suffix: '.text.idx', version: 1 };

/**
 * The inverted index over a store's texts. It is loaded at its first use, so a store that never searches its texts
 * pays nothing. Once there is a saved one, every writer keeps that fresh, for the readers' sake.
 */
export class TextIndex implements LogListener {
  readonly #log: Log;
  readonly #indexer: Indexer<PostingEngine>;
  readonly #wasSaved: boolean;
  /** Whether the log may hold commits that the index lacks. */
  #isBehind = true;
  #hasChanged = false;
  #entriesRead = 0;

  constructor(log: Log) {
    this.#log = log;
    this.#indexer = new Indexer(log, {
      sidecar: SIDECAR,
      // What counts as a letter depends on the runtime's tables.
      signature: `unicode ${process.versions.unicode}`,
      nodesPerStep: 8,
      checkFile: () => {},
      createEngine: () => new PostingEngine('bm25', (record, sink) => this.#readEntry(record, sink)),
    });
    this.#wasSaved = log.saver.hasSaved(SIDECAR);
    log.listen(this);
    log.saver.beforeSaving(() => this.#prepareSave());
  }

  forReading(): NodeSet<PostingEngine> {
    // Catching up in the middle of a batch would take in rows that may yet be rolled back. This finishes the batch.
    if (this.#isBehind && this.#log.forReading().state.stagedCount > 0) this.#log.forWriting();
    const nodes = this.#indexer.forReading();
    this.#isBehind = false;
    return nodes;
  }

  /** Takes in the latest commits, if the index is in use. */
  *catchUp(): Steps<void> {
    if (!this.#indexer.isLoaded) return;
    yield* this.#betweenCommits(this.#indexer.catchUp());
    if (this.#indexer.isLoaded) this.#isBehind = false;
  }

  /** Loads or builds the index. */
  *build(): Steps<void> {
    const readBefore = this.#entriesRead;
    for (const step of this.#betweenCommits(this.#indexer.waitForBuild())) {
      const total = this.#log.current.keys.liveCount;
      yield step instanceof Promise ? step : { done: Math.min(total, this.#entriesRead - readBefore), total };
    }
    yield* this.catchUp();
  }

  save(): Steps<void> {
    return this.#betweenCommits(this.#indexer.saveNow());
  }

  onCommit(): void {
    this.#isBehind = this.#hasChanged = true;
  }

  onReplace(): void {
    this.onCommit();
  }

  onClose(): void {}

  #readEntry(record: LogRecord, sink: TermSink): void {
    this.#entriesRead++;
    readWords(readSourceText(record) ?? '', 'entry', sink);
  }

  #prepareSave(): Steps<void> {
    return this.#wasSaved && this.#hasChanged && !this.#indexer.isLoaded ? this.build() : this.catchUp();
  }

  /** A batch may start between any two steps. */
  *#betweenCommits(steps: Steps<void>): Steps<void> {
    yield* this.#log.betweenCommits();
    for (const step of steps) {
      yield step;
      yield* this.#log.betweenCommits();
    }
  }
}
