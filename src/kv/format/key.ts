import { describeValue, GranaryError } from '../../runtime/errors.js';
import { Cursor } from './cursor.js';
import { MOST_BYTES_PER_UNIT, writeText } from './text.js';

export const MOST_KEY_BYTES = 65_535;
/** Starts the keys that a store keeps for itself. No UTF-8 text contains this byte. */
export const SYSTEM_PREFIX = 0xff;

/** A range of bytes. It usually points into a shared buffer, so use it before making another. */
export interface Key {
  bytes: Uint8Array;
  start: number;
  end: number;
}

const scratch = new Cursor(new Uint8Array(MOST_KEY_BYTES * MOST_BYTES_PER_UNIT + 1));
const encoded: Key = { bytes: scratch.bytes, start: 0, end: 0 };

/** `noun` is what the caller's API calls a key. */
export function userKey(key: string, noun: string = 'key'): Key {
  if (typeof key !== 'string' || key === '') {
    throw new GranaryError(
      'INVALID_KEY',
      `Expected the ${noun} to be a non-empty string, received ${describeValue(key)}.`,
    );
  }
  scratch.at = 0;
  if (key.length <= MOST_KEY_BYTES) writeText(scratch, key);
  if (scratch.at === 0 || scratch.at > MOST_KEY_BYTES) {
    throw new GranaryError(
      'LIMIT_EXCEEDED',
      `The ${noun} ${describeValue(key)} is over ${MOST_KEY_BYTES} bytes. Use a shorter one.`,
    );
  }
  encoded.end = scratch.at;
  return encoded;
}

export function systemKey(name: string): Key {
  const bytes = Uint8Array.of(SYSTEM_PREFIX, ...new TextEncoder().encode(name));
  return { bytes, start: 0, end: bytes.length };
}
