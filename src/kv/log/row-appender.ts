import type { Addon, RowBlock } from '../../native/addon.js';
import { Cursor } from '../format/cursor.js';
import type { Key } from '../format/key.js';
import { MOST_HEAD_BYTES, type Version, writeHead, writeLength } from '../format/record.js';
import type { LogFile } from './log-file.js';
import type { Log, RecordWriter } from './log.js';

export const MOST_ROWS_PER_BLOCK = 1024;
// A block stays in the processor's cache between the passes over it.
const BLOCK_BYTES = 512 * 1024;

/**
 * Stages records that each end in one vector, a block at a time, without copying the vectors in JavaScript. Only
 * for the start of a commit, and a record written the usual way must end that commit.
 */
export class RowAppender implements RecordWriter {
  /** Of the latest record. */
  slot = 0;
  readonly #log: Log;
  readonly #file: LogFile;
  readonly #addon: Addon;
  readonly #dimensions: number;
  readonly #isHalf: boolean;
  readonly #vectorBytes: number;
  readonly #heads = new Cursor(new Uint8Array(64 * 1024));
  readonly #headEnds = new Uint32Array(MOST_ROWS_PER_BLOCK);
  #version!: Version;
  #headStart = 0;
  #count = 0;
  #packed = new Uint8Array(0);

  constructor(log: Log, addon: Addon, dimensions: number, isHalf: boolean) {
    this.#log = log;
    this.#file = log.current;
    this.#addon = addon;
    this.#dimensions = dimensions;
    this.#isHalf = isHalf;
    this.#vectorBytes = dimensions * (isHalf ? 2 : 4);
  }

  get isFull(): boolean {
    return this.#count === MOST_ROWS_PER_BLOCK || this.#sizeBytes >= BLOCK_BYTES;
  }

  /** Write all of the value but the vector. */
  beginRecord(key: Key, type: number, encoding: number, mostValueBytes: number): Cursor {
    const { keys, state } = this.#file;
    const heads = this.#heads;
    this.#version = this.#log.nextVersion(type, encoding);
    this.#headStart = heads.at;
    heads.reserve(MOST_HEAD_BYTES + key.end - key.start + mostValueBytes);
    this.slot = keys.findOrAdd(key);
    const previous = keys.offsetOf(this.slot);
    writeHead(heads, key, this.#version, previous === 0 ? 0 : state.staged.length - previous);
    return heads;
  }

  endRecord(): void {
    const { state } = this.#file;
    const length = this.#heads.at - this.#headStart + this.#vectorBytes;
    // The stated length takes in the vector, which is not among the heads.
    this.#heads.at += this.#vectorBytes;
    writeLength(this.#heads, this.#headStart, state.staged.length);
    this.#heads.at -= this.#vectorBytes;
    state.stage(this.slot, length, this.#version);
    this.#headEnds[this.#count++] = this.#heads.at;
  }

  /** Writes the staged records with their vectors. `rowsToCome` says how many more will follow. */
  write(values: Float32Array, checksums: Uint32Array, squaredLengths: Float32Array, rowsToCome: number): void {
    const { file, state } = this.#file;
    const [sizeBytes, position] = [this.#sizeBytes, state.staged.length - this.#sizeBytes];
    const isHalf = this.#isHalf ? 1 : 0;
    const [heads, headEnds] = [this.#heads.bytes, this.#headEnds];
    const block: RowBlock = [this.#count, this.#dimensions, isHalf, values, heads, headEnds, checksums, squaredLengths];
    // A sync after each commit would write out the reserved space too.
    const mayReserve = this.#log.settings.durability !== 'power';
    if (!mayReserve || !file.tryAppendRows(block, sizeBytes, position, rowsToCome * this.#vectorBytes)) {
      if (this.#packed.length < sizeBytes) this.#packed = new Uint8Array(sizeBytes + (sizeBytes >> 3));
      this.#addon.packRows(this.#packed, position, ...block);
      file.write(this.#packed.subarray(0, sizeBytes), position);
    }
    this.#count = this.#heads.at = 0;
  }

  get #sizeBytes(): number {
    return this.#heads.at + this.#count * this.#vectorBytes;
  }
}
