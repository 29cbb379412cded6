import { bytesOf } from '../../kv/format/cursor.js';
import { systemKey } from '../../kv/format/key.js';
import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import type { Log } from '../../kv/log/log.js';
import { readSystemValue, writeSystemValue } from '../../kv/system-values.js';
import { grown } from '../../native/large-array.js';
import { hasBit, type Match } from '../../query/filter-index.js';
import type { BuildState, EngineSaving } from '../index/engine.js';
import type { Answers, DenseEngine, Query } from './dense-engine.js';
import type { FreshVectors } from './fresh-vectors.js';
import { NativeEngine } from './native-engine.js';

// A vector is cold if its record's sequence number is at most this value, so one small record promotes them all.
const WATERMARK = 'coldUpTo';
const WATERMARK_KEY = systemKey(WATERMARK);

export function promoteAll(log: Log): void {
  writeSystemValue(log, WATERMARK, log.current.state.committed.sequence);
}

/** Keeps track of which nodes of another engine are hot and which are cold, and has the cold ones linked. */
export class TieredEngine implements DenseEngine {
  readonly saving: EngineSaving | undefined;
  /** The live nodes of each tier. */
  readonly hot: Match = { bits: new Uint32Array(2), count: 0 };
  readonly cold: Match = { bits: new Uint32Array(2), count: 0 };
  readonly #inner: DenseEngine;
  #sequences = new Float64Array(64);
  #count = 0;
  #file: LogFile;
  #watermark = 0;
  /** Of the watermark's record when it was last read, or -1 if nodes may have to be sorted anyway. */
  #watermarkOffset = -1;
  /** No node below is hot, and none from `coldEnd` on is cold. */
  #hotStart = 0;
  #coldEnd = 0;

  constructor(inner: DenseEngine, file: LogFile) {
    this.#inner = inner;
    this.#file = file;
    this.saving = inner.saving && this.#savingAround(inner.saving);
  }

  get comparedCount(): number | undefined {
    return this.#inner.comparedCount;
  }

  add(file: LogFile, record: LogRecord): void {
    this.#inner.add(file, record);
    this.#enter(record.sequence);
  }

  addFresh(file: LogFile, rows: FreshVectors, first: number, end: number): boolean {
    if (!this.#inner.addFresh?.(file, rows, first, end)) return false;
    for (let row = first; row < end; row++) this.#enter(rows.firstSequence + row);
    return true;
  }

  remove(node: number): void {
    this.#inner.remove(node);
    for (const tier of [this.hot, this.cold]) if (hasBit(tier.bits, node)) flip(tier, node, -1);
  }

  relocate(file: LogFile, recordEnds: Float64Array): void {
    this.#inner.relocate(file, recordEnds);
    this.#file = file;
    this.#watermarkOffset = -1;
  }

  build(liveCount: number): void {
    const { keys } = this.#file;
    const slot = keys.find(WATERMARK_KEY);
    if (keys.isLive(slot) && keys.offsetOf(slot) !== this.#watermarkOffset) {
      this.#watermark = readSystemValue(this.#file, WATERMARK) as number;
      this.#watermarkOffset = keys.offsetOf(slot);
      this.#sortNodes();
    }
    if (this.#inner instanceof NativeEngine) this.#inner.linkLimit = this.#coldEnd;
    this.#inner.build(liveCount);
  }

  buildState(): BuildState {
    return this.#inner.buildState();
  }

  search(query: Query, answers: Answers): number {
    return this.#inner.search(query, answers);
  }

  close(): void {
    this.#inner.close();
  }

  /** Every node starts out hot, until the next `build`. */
  #enter(sequence: number): void {
    if (this.#count === this.#sequences.length) {
      this.#sequences = grown(this.#sequences, 2 * this.#count);
      for (const tier of [this.hot, this.cold]) tier.bits = grown(tier.bits, Math.ceil(this.#sequences.length / 32));
    }
    if (sequence <= this.#watermark) this.#watermarkOffset = -1;
    this.#sequences[this.#count] = sequence;
    flip(this.hot, this.#count++, 1);
  }

  #sortNodes(): void {
    const { hot, cold } = this;
    for (let node = this.#hotStart; node < this.#count; node++) {
      if (!hasBit(hot.bits, node) || this.#sequences[node] > this.#watermark) continue;
      flip(hot, node, -1);
      flip(cold, node, 1);
      this.#coldEnd = Math.max(this.#coldEnd, node + 1);
    }
    while (this.#hotStart < this.#count && !hasBit(hot.bits, this.#hotStart)) this.#hotStart++;
  }

  /** The sequence numbers are one more section, ahead of the inner engine's. Its state starts with the node count. */
  #savingAround(inner: EngineSaving): EngineSaving {
    let loaded = new Float64Array(0);
    return {
      freeze: () => inner.freeze(),
      thaw: () => inner.thaw(),
      checkLoad: inner.checkLoad?.bind(inner),
      sections: (state, direction) => {
        const sequences = direction === 'save' ? this.#sequences : (loaded = new Float64Array(state[0]));
        return [bytesOf(sequences.subarray(0, state[0])), ...inner.sections(state, direction)];
      },
      adopt: (state, file, rest) => {
        for (const sequence of loaded) this.#enter(sequence);
        loaded = new Float64Array(0);
        return inner.adopt(state, file, rest);
      },
    };
  }
}

function flip(tier: Match, node: number, change: 1 | -1): void {
  tier.bits[node >>> 5] ^= 1 << node;
  tier.count += change;
}
