import type { LogFile } from '../../kv/log/log-file.js';
import type { LogPosition } from '../../kv/log/log-state.js';
import { onHugePages } from '../../native/large-array.js';
import type { FreshRows } from '../index/engine.js';
import type { DenseEngine } from './dense-engine.js';

/** The vectors that a batch has just written, with what the addon learnt of them on the way. */
export class FreshVectors implements FreshRows<DenseEngine> {
  readonly count: number;
  readonly start: number;
  readonly firstSequence: number;
  readonly slots: Int32Array;
  readonly recordEnds: Float64Array;
  readonly hasPayload: Uint8Array;
  readonly checksums: Uint32Array;
  readonly squaredLengths: Float32Array;

  constructor(count: number, before: LogPosition) {
    this.count = count;
    this.start = before.length;
    this.firstSequence = before.sequence + 1;
    this.slots = onHugePages(new Int32Array(count));
    this.recordEnds = onHugePages(new Float64Array(count));
    this.hasPayload = new Uint8Array(count);
    this.checksums = onHugePages(new Uint32Array(count));
    this.squaredLengths = onHugePages(new Float32Array(count));
  }

  addTo(engine: DenseEngine, file: LogFile, first: number, end: number): boolean {
    return engine.addFresh?.(file, this, first, end) ?? false;
  }
}
