import { grown } from '../../native/large-array.js';
import { HEADER_BYTES } from '../format/header.js';
import type { Version } from '../format/record.js';
import { ValueType } from '../format/record.js';
import { KeyIndex } from './key-index.js';

const USUAL_RECORDS = 1024;

/** How far a log goes. */
export interface LogPosition {
  length: number;
  recordCount: number;
  sequence: number;
  time: number;
  /** Of the last record, or 0. With its checksum, it ties a saved index to these very bytes. */
  lastOffset: number;
  lastChecksum: number;
}

export interface Savepoint extends LogPosition {
  stagedCount: number;
}

export function startOfLog(sequence: number): LogPosition {
  return { length: HEADER_BYTES, recordCount: 0, sequence, time: 0, lastOffset: 0, lastChecksum: 0 };
}

/**
 * What a log's records add up to. Records count at once, so that a transaction reads its own writes, and can be
 * taken back until their commit is complete. Writing and replaying both go through this.
 */
export class LogState {
  readonly keys: KeyIndex;
  readonly committed: LogPosition;
  /** With the records of the open commit. */
  readonly staged: LogPosition;
  /** Hears of the records' slots once their commit is complete. The array is valid for that call only. */
  onCommit: ((slots: Int32Array, count: number) => void) | undefined;
  stagedCount = 0;
  // For each staged record: its slot, and the offset and length that the slot had before.
  #slots = new Int32Array(USUAL_RECORDS);
  #before = new Float64Array(2 * USUAL_RECORDS);

  constructor(position: LogPosition, keys: KeyIndex = new KeyIndex()) {
    this.keys = keys;
    this.committed = startOfLog(0);
    this.staged = startOfLog(0);
    copyPosition(position, this.committed);
    copyPosition(position, this.staged);
  }

  /** Gets ready for this many more records in the open commit, whose keys may or may not be new. */
  expect(recordCount: number): void {
    // A store's own few keys come on top.
    this.keys.reserve(recordCount + 64);
    this.#makeRoom(this.stagedCount + recordCount);
  }

  /** Adds the record that follows the last. */
  stage(slot: number, length: number, version: Version): void {
    const { keys, staged } = this;
    if (this.stagedCount === this.#slots.length) this.#makeRoom(2 * this.stagedCount);
    const at = this.stagedCount++;
    this.#slots[at] = slot;
    this.#before[2 * at] = keys.offsetOf(slot);
    this.#before[2 * at + 1] = keys.lengthOf(slot);
    keys.point(slot, staged.length, version.type === ValueType.deleted ? -length : length);
    staged.lastOffset = staged.length;
    staged.length += length;
    staged.recordCount++;
    // A compacted file is in the order of keys, not of time.
    if (version.sequence > staged.sequence) staged.sequence = version.sequence;
    if (version.time > staged.time) staged.time = version.time;
  }

  commit(lastChecksum: number): void {
    this.staged.lastChecksum = lastChecksum;
    copyPosition(this.staged, this.committed);
    const count = this.stagedCount;
    this.stagedCount = 0;
    this.onCommit?.(this.#slots, count);
    if (this.#slots.length <= 32 * USUAL_RECORDS) return;
    this.#slots = new Int32Array(USUAL_RECORDS);
    this.#before = new Float64Array(2 * USUAL_RECORDS);
  }

  savepoint(): Savepoint {
    return { ...this.staged, stagedCount: this.stagedCount };
  }

  /** Back to a savepoint, or else to the last commit. */
  rollBack(savepoint?: Savepoint): void {
    const { keys } = this;
    while (this.stagedCount > (savepoint?.stagedCount ?? 0)) {
      const at = --this.stagedCount;
      keys.point(this.#slots[at], this.#before[2 * at], this.#before[2 * at + 1]);
    }
    while (keys.slotCount > 0 && keys.offsetOf(keys.slotCount - 1) === 0) keys.dropLastSlot();
    copyPosition(savepoint ?? this.committed, this.staged);
  }

  #makeRoom(recordCount: number): void {
    if (recordCount <= this.#slots.length) return;
    this.#slots = grown(this.#slots, recordCount);
    this.#before = grown(this.#before, 2 * recordCount);
  }
}

function copyPosition(from: LogPosition, to: LogPosition): void {
  to.length = from.length;
  to.recordCount = from.recordCount;
  to.sequence = from.sequence;
  to.time = from.time;
  to.lastOffset = from.lastOffset;
  to.lastChecksum = from.lastChecksum;
}
