import type { LogRecord } from '../../../src/kv/format/record.js';
import type { LogFile } from '../../../src/kv/log/log-file.js';
import { valueBytesOf } from '../../../src/vectors/vector-record.js';

// The header is there, so no record is.
const DEAD = 0;

/** Where each live node's record is, so that vectors that wait for the graph need not be held in memory. */
export class NodeRecords {
  file: LogFile;
  readonly offsets: number[];

  constructor(file: LogFile, offsets: number[] = []) {
    this.file = file;
    this.offsets = offsets;
  }

  get count(): number {
    return this.offsets.length;
  }

  isLive(node: number): boolean {
    return this.offsets[node] !== DEAD;
  }

  add(record: LogRecord): void {
    this.offsets.push(record.offset);
  }

  remove(node: number): void {
    this.offsets[node] = DEAD;
  }

  /** Valid until the next read. Throws `CORRUPT`. */
  recordOf(node: number): LogRecord {
    return this.file.read(this.offsets[node]);
  }

  vectorOf(node: number): Float32Array {
    return new Float32Array(new Uint8Array(valueBytesOf(this.recordOf(node))).buffer);
  }

  relocate(file: LogFile, recordEnds: Float64Array): void {
    const { keys } = file;
    const offsetsByEnd = new Map<number, number>();
    for (let slot = 0; slot < keys.slotCount; slot++)
      if (keys.isLive(slot)) offsetsByEnd.set(keys.offsetOf(slot) + keys.lengthOf(slot), keys.offsetOf(slot));
    recordEnds.forEach((end, node) => (this.offsets[node] = offsetsByEnd.get(end) ?? DEAD));
    this.file = file;
  }
}
