import { describeValue, GranaryError } from '../../runtime/errors.js';
import { Cursor, viewOf } from './cursor.js';
import { MOST_BYTES_PER_UNIT, writeText } from './text.js';

export const MOST_KEY_BYTES = 65_535;
/** Starts the keys that a store keeps for itself. No UTF-8 text contains this byte. */
export const SYSTEM_PREFIX = 0xff;

/** A range of bytes. It usually points into a shared buffer, so use it before making another. */
export interface Key {
  bytes: Uint8Array;
  /** Of the same bytes. */
  view: DataView;
  start: number;
  end: number;
}

const scratch = new Cursor(new Uint8Array(MOST_KEY_BYTES * MOST_BYTES_PER_UNIT + 1));
const encoded: Key = { bytes: scratch.bytes, view: scratch.view, start: 0, end: 0 };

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
  return { bytes, view: viewOf(bytes), start: 0, end: bytes.length };
}

// Keys are short, and for them a loop over words beats both a loop over bytes and a call to `set`.
export function copyKey({ view, start, end }: Key, target: DataView, targetStart: number): number {
  const shift = targetStart - start;
  let at = start;
  for (; at + 4 <= end; at += 4) target.setInt32(at + shift, view.getInt32(at, true), true);
  for (; at < end; at++) target.setUint8(at + shift, view.getUint8(at));
  return end + shift;
}

export function isKeyAt({ view, start, end }: Key, other: DataView, otherStart: number): boolean {
  const shift = otherStart - start;
  let at = start;
  for (; at + 4 <= end; at += 4) if (other.getInt32(at + shift, true) !== view.getInt32(at, true)) return false;
  for (; at < end; at++) if (other.getUint8(at + shift) !== view.getUint8(at)) return false;
  return true;
}

export function hashKey({ view, start, end }: Key, seed: number): number {
  let hash = seed ^ (end - start);
  let at = start;
  for (; at + 4 <= end; at += 4) hash = mix(hash ^ view.getInt32(at, true));
  for (; at < end; at++) hash = mix(hash ^ view.getUint8(at));
  return mix(hash);
}

function mix(bits: number): number {
  const product = Math.imul(bits ^ (bits >>> 15), 0x85ebca6b);
  return product ^ (product >>> 13);
}
