import type { RowStream } from '../../storage/backend.js';
import { Cursor } from '../format/cursor.js';
import type { Key } from '../format/key.js';
import { MOST_HEAD_BYTES, type Version, writeHead, writeLength } from '../format/record.js';
import type { LogFile } from './log-file.js';
import type { Log, RecordWriter } from './log.js';

export const MOST_ROWS_PER_BLOCK = 1024;
const BLOCK_BYTES = 1024 * 1024;

/**
 * Stages records that each end in one vector, a block at a time, without copying the vectors in JavaScript. Only
 * for the start of a commit, and a record written the usual way must end that commit.
 */
export class RowAppender implements RecordWriter {
  /** Of the latest record. */
  slot = 0;
  readonly #log: Log;
  readonly #file: LogFile;
  readonly #stream: RowStream;
  readonly #dimensions: number;
  readonly #isHalf: boolean;
  readonly #vectorBytes: number;
  readonly #heads = new Cursor(new Uint8Array(64 * 1024));
  readonly #headEnds = new Uint32Array(MOST_ROWS_PER_BLOCK);
  #version!: Version;
  #headStart = 0;
  #count = 0;

  constructor(log: Log, stream: RowStream, dimensions: number, isHalf: boolean) {
    this.#log = log;
    this.#file = log.current;
    this.#stream = stream;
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
    writeLength(this.#heads, this.#headStart, length, state.staged.length);
    state.stage(this.slot, length, this.#version);
    this.#headEnds[this.#count++] = this.#heads.at;
  }

  /** Sends the staged records on their way, with their vectors. */
  write(values: Float32Array, checksums: Uint32Array, squaredLengths: Float32Array): void {
    const [isHalf, heads, headEnds] = [this.#isHalf ? 1 : 0, this.#heads.bytes, this.#headEnds] as const;
    this.#stream.append([this.#count, this.#dimensions, isHalf, values, heads, headEnds, checksums, squaredLengths]);
    this.#count = this.#heads.at = 0;
  }

  get #sizeBytes(): number {
    return this.#heads.at + this.#count * this.#vectorBytes;
  }
}
