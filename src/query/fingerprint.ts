import { isDate, isPlainObject, typedArrayName } from '../runtime/value-kinds.js';
import { checkDepth } from './filter.js';

/** A string that two values share only if no filter can tell them apart. */
export function fingerprint(value: unknown, depth: number = 0): string {
  if (typeof value === 'string') return `"${value.length}:${value}`;
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value !== 'object' || value === null) return typeof value === 'function' ? '?' : String(value);
  // Stored values may nest as deep as a filter, and come wrapped in a list.
  checkDepth(depth - 1);
  let text = '';
  if (Array.isArray(value)) {
    for (const item of value) text += `${fingerprint(item, depth + 1)},`;
    return `[${text}]`;
  }
  if (isPlainObject(value)) {
    for (const key in value) text += `${key.length}:${key}${fingerprint(value[key], depth + 1)},`;
    return `{${text}}`;
  }
  if (isDate(value)) return `@${value.getTime()}`;
  return typedArrayName(value) === 'Uint8Array' ? `<${(value as Uint8Array).join()}>` : '?';
}
