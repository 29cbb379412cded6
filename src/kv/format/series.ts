// A run of one key's earlier numbers in one record, each stored as its difference from the one before.
import { Cursor, MOST_VARINT_BYTES } from './cursor.js';

export const MOST_SERIES_POINTS = 4096;

export interface Point {
  value: number;
  sequence: number;
  time: number;
}

const bits = new DataView(new ArrayBuffer(8));

/** Points come oldest first. Their sequence numbers and times never fall. */
export function encodeSeries(points: readonly Point[]): Uint8Array {
  const cursor = new Cursor(new Uint8Array(MOST_VARINT_BYTES + points.length * (2 * MOST_VARINT_BYTES + 9)));
  const last = new Uint8Array(8);
  const change = new Uint8Array(8);
  let [sequence, time] = [0, 0];
  cursor.writeVarint(points.length);
  for (const point of points) {
    cursor.writeVarint(point.sequence - sequence);
    cursor.writeVarint(point.time - time);
    ({ sequence, time } = point);
    bits.setFloat64(0, point.value, true);
    for (let at = 0; at < 8; at++) {
      change[at] = last[at] ^ bits.getUint8(at);
      last[at] ^= change[at];
    }
    let [start, end] = [0, 8];
    while (start < end && change[start] === 0) start++;
    while (end > start && change[end - 1] === 0) end--;
    cursor.bytes[cursor.at++] = (start << 4) | end;
    for (let at = start; at < end; at++) cursor.bytes[cursor.at++] = change[at];
  }
  return cursor.bytes.subarray(0, cursor.at);
}

export function seriesLength(bytes: Uint8Array): number {
  return Math.min(MOST_SERIES_POINTS, new Cursor(bytes).readVarint());
}

export function decodeSeries(bytes: Uint8Array): Point[] {
  const cursor = new Cursor(bytes);
  cursor.readVarint();
  let [sequence, time] = [0, 0];
  bits.setFloat64(0, 0);
  return Array.from({ length: seriesLength(bytes) }, () => {
    sequence += cursor.readVarint();
    time += cursor.readVarint();
    const range = bytes[cursor.at++];
    for (let at = range >> 4; at < Math.min(8, range & 15); at++)
      bits.setUint8(at, bits.getUint8(at) ^ bytes[cursor.at++]);
    return { value: bits.getFloat64(0, true), sequence, time };
  });
}
