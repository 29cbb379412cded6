// The six types of value, to and from a record.
import { describeValue, GranaryError } from '../runtime/errors.js';
import { typedArrayName } from '../runtime/value-kinds.js';
import { compress, decompress, LEAST_COMPRESSED_BYTES } from './format/compression.js';
import { bytesOf, Cursor } from './format/cursor.js';
import type { Key } from './format/key.js';
import { Encoding, type LogRecord, MOST_VALUE_BYTES, ValueType } from './format/record.js';
import { MOST_BYTES_PER_UNIT, readText, writeText } from './format/text.js';
import type { Log } from './log/log.js';

export type Value = null | number | bigint | string | Uint8Array | Float32Array;

const TYPE_NAMES: Readonly<Record<number, string>> = {
  [ValueType.null]: 'null',
  [ValueType.float]: 'a number',
  [ValueType.int]: 'a bigint',
  [ValueType.text]: 'a string',
  [ValueType.bytes]: 'a Uint8Array',
  [ValueType.floats]: 'a Float32Array',
};

export function typeName(type: number): string {
  return TYPE_NAMES[type] ?? `a value of type ${type}`;
}

export function writeValue(log: Log, key: Key, value: Value): void {
  const arrayName = typeof value === 'object' ? typedArrayName(value) : undefined;
  if (arrayName === 'Uint8Array') return writeBytes(log, key, ValueType.bytes, value as Uint8Array);
  if (arrayName === 'Float32Array') return writeBytes(log, key, ValueType.floats, bytesOf(value as Float32Array));
  if (typeof value === 'string') return writeString(log, key, ValueType.text, value);
  if (value === null) return writeEmpty(log, key, ValueType.null);
  if (typeof value === 'number') {
    const cursor = log.beginRecord(key, ValueType.float, Encoding.plain, 8);
    cursor.view.setFloat64(cursor.at, value, true);
    cursor.at += 8;
  } else if (typeof value === 'bigint' && BigInt.asIntN(64, value) === value) {
    const cursor = log.beginRecord(key, ValueType.int, Encoding.plain, 8);
    cursor.view.setBigInt64(cursor.at, value, true);
    cursor.at += 8;
  } else {
    throw invalidValue(value);
  }
  log.endRecord();
}

export function writeEmpty(log: Log, key: Key, type: number): void {
  log.beginRecord(key, type, Encoding.plain, 0);
  log.endRecord();
}

export function writeString(log: Log, key: Key, type: number, text: string): void {
  const mostBytes = text.length * MOST_BYTES_PER_UNIT;
  if (text.length >= LEAST_COMPRESSED_BYTES / 2) {
    const cursor = new Cursor(new Uint8Array(mostBytes));
    writeText(cursor, text);
    return writeBytes(log, key, type, cursor.bytes.subarray(0, cursor.at));
  }
  writeText(log.beginRecord(key, type, Encoding.plain, mostBytes), text);
  log.endRecord();
}

/** A copy, which stays valid whatever happens to the store. */
export function readValue(record: LogRecord): Value {
  const { type, end: start, valueEnd } = record;
  if (type === ValueType.float) return record.view.getFloat64(start, true);
  if (type === ValueType.int) return record.view.getBigInt64(start, true);
  if (type === ValueType.null) return null;
  if (type === ValueType.text) return readString(record);
  const bytes = record.encoding === Encoding.plain ? record.bytes.slice(start, valueEnd) : unpack(record);
  return type === ValueType.floats ? new Float32Array(bytes.buffer) : bytes;
}

export function readString(record: LogRecord): string {
  if (record.encoding === Encoding.plain) return readText(record.bytes, record.end, record.valueEnd);
  const bytes = unpack(record);
  return readText(bytes, 0, bytes.length);
}

function unpack({ encoding, value }: LogRecord): Uint8Array {
  return decompress({ encoding, bytes: value });
}

function writeBytes(log: Log, key: Key, type: number, bytes: Uint8Array): void {
  let encoding: number = Encoding.plain;
  if (bytes.length >= LEAST_COMPRESSED_BYTES) {
    if (bytes.length > MOST_VALUE_BYTES) {
      throw new GranaryError(
        'LIMIT_EXCEEDED',
        `A value can have up to 1 GiB, and this one has ${bytes.length} bytes. Split it.`,
      );
    }
    if (log.settings.compression) ({ encoding, bytes } = compress(bytes, type === ValueType.floats));
  }
  log.beginRecord(key, type, encoding, bytes.length).writeBytes(bytes);
  log.endRecord();
}

function invalidValue(value: unknown): GranaryError {
  const message =
    typeof value === 'bigint'
      ? `A bigint must fit in 64 signed bits, and ${value}n does not. Store it as a string.`
      : `Expected null, a number, a bigint, a string, a Uint8Array or a Float32Array, received ${describeValue(value)}. ` +
        'Store other values as JSON text.';
  return new GranaryError('INVALID_VALUE', message);
}
