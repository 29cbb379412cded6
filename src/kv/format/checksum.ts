import { nativeAddon } from '../../native/addon.js';

// Below this, a call into the addon costs more than it saves.
const LEAST_NATIVE_BYTES = 48;

const TABLES = new Int32Array(4 * 256);
for (let entry = 0; entry < TABLES.length; entry++) {
  let crc = entry < 256 ? entry : TABLES[entry - 256];
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  TABLES[entry] = crc;
}

/** CRC-32C of a range, continued from `seed`, as a signed 32-bit number. */
export function crc32c(bytes: Uint8Array, start: number, end: number, seed: number = 0): number {
  const addon = end - start >= LEAST_NATIVE_BYTES ? nativeAddon() : undefined;
  return addon ? addon.crc32c(bytes, start, end, seed) : portableCrc32c(bytes, start, end, seed);
}

export function portableCrc32c(bytes: Uint8Array, start: number, end: number, seed: number): number {
  let crc = ~seed;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    crc ^= bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    crc =
      TABLES[768 + (crc & 255)] ^
      TABLES[512 + ((crc >>> 8) & 255)] ^
      TABLES[256 + ((crc >>> 16) & 255)] ^
      TABLES[crc >>> 24];
  }
  for (; at < end; at++) crc = (crc >>> 8) ^ TABLES[(crc ^ bytes[at]) & 255];
  return ~crc;
}
