import { nativeAddon } from './addon.js';

const LEAST_ADVISED_BYTES = 4 * 1024 * 1024;

/** Asks for huge pages under a new array, which are several times cheaper to touch first and to jump around in. */
export function onHugePages<T extends ArrayBufferView>(array: T): T {
  if (array.byteLength >= LEAST_ADVISED_BYTES) nativeAddon()?.preferHugePages(new Uint8Array(array.buffer));
  return array;
}

/** A longer copy. */
export function grown<T extends Int32Array | Uint32Array | Float64Array | Uint8Array>(items: T, length: number): T {
  const larger = onHugePages(new (items.constructor as new (length: number) => T)(length));
  larger.set(items);
  return larger;
}
