import { grown } from '../../native/large-array.js';
import { HEADER_BYTES } from '../format/header.js';
import type { Version } from '../format/record.js';
import { ValueType } from '../format/record.js';
import { KeyIndex } from './key-index.js';

const USUAL_UNDO_LENGTH = 3 * 1024;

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
  undoLength: number;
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
  /** Hears of each record, once its commit is complete. */
  onCommit: ((slot: number) => void) | undefined;
  // For each staged record: its slot, and the offset and length that the slot had before.
  #undo = new Float64Array(USUAL_UNDO_LENGTH);
  #undoLength = 0;

  constructor(position: LogPosition, keys: KeyIndex = new KeyIndex()) {
    this.keys = keys;
    this.committed = startOfLog(0);
    this.staged = startOfLog(0);
    copyPosition(position, this.committed);
    copyPosition(position, this.staged);
  }

  get stagedCount(): number {
    return this.#undoLength / 3;
  }

  /** Gets ready for this many more records in the open commit, whose keys may or may not be new. */
  expect(recordCount: number): void {
    this.keys.reserve(recordCount);
    const undoLength = this.#undoLength + 3 * recordCount;
    if (undoLength > this.#undo.length) this.#undo = grown(this.#undo, undoLength);
  }

  /** Adds the record that follows the last. */
  stage(slot: number, length: number, version: Version): void {
    const { keys, staged } = this;
    if (this.#undoLength === this.#undo.length) this.#undo = grown(this.#undo, 2 * this.#undoLength);
    this.#undo[this.#undoLength++] = slot;
    this.#undo[this.#undoLength++] = keys.offsetOf(slot);
    this.#undo[this.#undoLength++] = keys.lengthOf(slot);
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
    if (this.onCommit) for (let at = 0; at < this.#undoLength; at += 3) this.onCommit(this.#undo[at]);
    if (this.#undo.length > 32 * USUAL_UNDO_LENGTH) this.#undo = new Float64Array(USUAL_UNDO_LENGTH);
    this.#undoLength = 0;
  }

  savepoint(): Savepoint {
    return { ...this.staged, undoLength: this.#undoLength };
  }

  /** Back to a savepoint, or else to the last commit. */
  rollBack(savepoint?: Savepoint): void {
    const { keys } = this;
    while (this.#undoLength > (savepoint?.undoLength ?? 0)) {
      this.#undoLength -= 3;
      keys.point(this.#undo[this.#undoLength], this.#undo[this.#undoLength + 1], this.#undo[this.#undoLength + 2]);
    }
    while (keys.slotCount > 0 && keys.offsetOf(keys.slotCount - 1) === 0) keys.dropLastSlot();
    copyPosition(savepoint ?? this.committed, this.staged);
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
