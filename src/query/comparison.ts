import { isDate, isPlainObject, typedArrayName } from '../runtime/value-kinds.js';

/** Negative, 0 or positive. NaN for values of different kinds, or of a kind without an order. */
export function compareValues(a: unknown, b: unknown): number {
  if (isDate(a) && isDate(b)) return a.getTime() - b.getTime();
  const kind = orderedKind(a);
  if (kind === undefined || kind !== orderedKind(b)) return NaN;
  const [left, right] = [a as number, b as number];
  if (left < right) return -1;
  if (left > right) return 1;
  return left <= right ? 0 : NaN;
}

/** Deep equality. The order of an object's keys does not matter, NaN equals NaN, and 1 equals 1n. */
export function equalValues(a: unknown, b: unknown): boolean {
  if (Object.is(a, b) || compareValues(a, b) === 0) return true;
  if (isList(a) && isList(b)) {
    return (
      Array.isArray(a) === Array.isArray(b) && a.length === b.length && a.every((item, at) => equalValues(item, b[at]))
    );
  }
  if (!isPlainObject(a) || !isPlainObject(b)) return false;
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length && keys.every((key) => Object.hasOwn(b, key) && equalValues(a[key], b[key]))
  );
}

function isList(value: unknown): value is unknown[] {
  return Array.isArray(value) || typedArrayName(value) === 'Uint8Array';
}

function orderedKind(value: unknown): string | undefined {
  const kind = typeof value;
  if (kind === 'number' || kind === 'bigint') return 'number';
  return kind === 'string' || kind === 'boolean' ? kind : undefined;
}
