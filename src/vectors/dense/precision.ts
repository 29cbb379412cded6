// Vectors to and from the bytes that a record holds.
import { getFloat16, setFloat16 } from '@petamoriken/float16';
import { viewOf } from '../../kv/format/cursor.js';
import { type LogRecord, ValueType } from '../../kv/format/record.js';
import { nativeAddon } from '../../native/addon.js';
import { valueBytesOf } from '../vector-record.js';

export const LARGEST_HALF = 65_504;

/** Writes the values as float16, and leaves them rounded in the same way. */
export function roundToHalves(values: Float32Array, halves: Uint8Array): void {
  const addon = nativeAddon();
  if (addon) return addon.roundToHalves(values, halves);
  const view = viewOf(halves);
  for (let at = 0; at < values.length; at++) {
    setFloat16(view, 2 * at, values[at], true);
    values[at] = getFloat16(view, 2 * at, true);
  }
}

/** A copy. */
export function readVector(record: LogRecord): Float32Array {
  const bytes = valueBytesOf(record);
  if (record.type !== ValueType.halfVector) return new Float32Array(bytes.slice().buffer);
  const view = viewOf(bytes);
  return new Float32Array(bytes.length / 2).map((_, at) => getFloat16(view, 2 * at, true));
}
