// Unlike `instanceof`, these also hold for values from another realm, such as a test runner's sandbox.

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || prototype === Object.prototype || Object.getPrototypeOf(prototype) === null;
}

export function isDate(value: unknown): value is Date {
  return typeof value === 'object' && Object.prototype.toString.call(value) === '[object Date]';
}

/** Such as `'Float32Array'`. A Buffer is a `'Uint8Array'`. */
export function typedArrayName(value: unknown): string | undefined {
  if (value instanceof Uint8Array) return 'Uint8Array';
  if (value instanceof Float32Array) return 'Float32Array';
  return ArrayBuffer.isView(value) ? (value as Uint8Array)[Symbol.toStringTag] : undefined;
}
