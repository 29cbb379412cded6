import { isPlainObject } from '../runtime/value-kinds.js';

/**
 * All that a dot path leads to in a document, with `undefined` where a field is missing. A step into an array goes
 * into each of its objects, or picks an item by number. Keys that themselves contain dots are found too.
 */
export function valuesAt(document: unknown, path: string): unknown[] {
  const found: unknown[] = [];
  collect(document, path, found);
  return found;
}

function collect(value: unknown, path: string, found: unknown[]): void {
  const isArray = Array.isArray(value);
  let hasField = false;
  if (isArray || isPlainObject(value)) {
    for (let dot = path.indexOf('.'); ; dot = path.indexOf('.', dot + 1)) {
      const key = dot < 0 ? path : path.slice(0, dot);
      if (Object.hasOwn(value, key) && !(isArray && key === 'length')) {
        const child = (value as Record<string, unknown>)[key];
        hasField = true;
        if (dot < 0) found.push(child);
        else collect(child, path.slice(dot + 1), found);
      }
      if (dot < 0) break;
    }
  }
  if (hasField) return;
  if (!isArray) found.push(undefined);
  else for (const item of value) if (isPlainObject(item)) collect(item, path, found);
}
