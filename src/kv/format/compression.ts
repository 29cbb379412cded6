import lz4 from 'lz4js';
import { GranaryError } from '../../runtime/errors.js';
import { Cursor, MOST_VARINT_BYTES } from './cursor.js';
import { Encoding, MOST_VALUE_BYTES } from './record.js';

export const LEAST_COMPRESSED_BYTES = 1024;
// A smaller saving is not worth the time that each read spends on it.
const WORTHWHILE_RATIO = 0.875;
const SAMPLE_BYTES = 16 * 1024;

let hashTable: Uint32Array | undefined;

export interface Packed {
  encoding: number;
  bytes: Uint8Array;
}

/** The smallest form of a value that is worth keeping. `isFloats` marks float32 data, which may be a smooth series. */
export function compress(bytes: Uint8Array, isFloats: boolean): Packed {
  let best: Packed = { encoding: Encoding.plain, bytes };
  for (const encoding of isFloats ? [Encoding.lz4, Encoding.deltaLz4] : [Encoding.lz4]) {
    if (bytes.length > 8 * SAMPLE_BYTES && !samplesShrink(bytes, encoding)) continue;
    const packed = pack(bytes, encoding);
    if (packed && packed.length < best.bytes.length) best = { encoding, bytes: packed };
  }
  return best;
}

/** Always a new array. */
export function decompress({ encoding, bytes }: Packed): Uint8Array {
  const cursor = new Cursor(bytes);
  const length = cursor.readVarint();
  const output = new Uint8Array(length <= MOST_VALUE_BYTES ? length : 0);
  if (
    length !== output.length ||
    lz4.decompressBlock(bytes, output, cursor.at, bytes.length - cursor.at, 0) !== length
  ) {
    throw new GranaryError(
      'CORRUPT',
      `A compressed value does not unpack to its stated ${length} bytes. Restore a backup.`,
    );
  }
  return encoding === Encoding.deltaLz4 ? fromDeltaPlanes(output) : output;
}

function samplesShrink(bytes: Uint8Array, encoding: number): boolean {
  return [0, 0.5, 0.875].some((share) => {
    const start = 4 * Math.floor((bytes.length * share) / 4);
    return pack(bytes.subarray(start, start + SAMPLE_BYTES), encoding) !== undefined;
  });
}

function pack(bytes: Uint8Array, encoding: number): Uint8Array | undefined {
  const input = encoding === Encoding.deltaLz4 ? toDeltaPlanes(bytes) : bytes;
  const output = new Cursor(new Uint8Array(MOST_VARINT_BYTES + lz4.compressBound(input.length)));
  output.writeVarint(input.length);
  hashTable = hashTable?.fill(0) ?? new Uint32Array(1 << 16);
  const length = lz4.compressBlock(input, output.bytes.subarray(output.at), 0, input.length, hashTable);
  return length > 0 && length < WORTHWHILE_RATIO * input.length
    ? output.bytes.subarray(0, output.at + length)
    : undefined;
}

// Neighbours in a smooth series differ only in their low bits. Grouping the differences' bytes by significance
// turns the high ones into long runs.
function toDeltaPlanes(bytes: Uint8Array): Uint8Array {
  const { view } = new Cursor(bytes);
  const count = bytes.length / 4;
  const planes = new Uint8Array(bytes.length);
  for (let index = 0, previous = 0; index < count; index++) {
    const bits = view.getInt32(4 * index, true);
    const delta = (bits - previous) | 0;
    const zigzag = (delta << 1) ^ (delta >> 31);
    for (let plane = 0; plane < 4; plane++) planes[plane * count + index] = zigzag >>> (8 * plane);
    previous = bits;
  }
  return planes;
}

function fromDeltaPlanes(planes: Uint8Array): Uint8Array {
  const count = planes.length / 4;
  const { bytes, view } = new Cursor(new Uint8Array(planes.length));
  for (let index = 0, bits = 0; index < count; index++) {
    let zigzag = 0;
    for (let plane = 0; plane < 4; plane++) zigzag |= planes[plane * count + index] << (8 * plane);
    bits = (bits + ((zigzag >>> 1) ^ -(zigzag & 1))) | 0;
    view.setInt32(4 * index, bits, true);
  }
  return bytes;
}
