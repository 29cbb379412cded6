// JSON that also keeps the values which JSON.stringify would change without a word.
import { describeValue, GranaryError } from '../../runtime/errors.js';
import { isDate, isPlainObject, typedArrayName } from '../../runtime/value-kinds.js';

const MOST_JSON_DEPTH = 100;
// No JSON text starts with this. What follows it is `[json, [[path, kind], …]]`.
const EXTENDED = '!';

type Path = (string | number)[];
type Kind = keyof typeof REVIVERS;

const REVIVERS = {
  number: (text: string) => Number(text),
  bigint: (text: string) => BigInt(text),
  date: (text: string) => new Date(Number(text)),
  undefined: () => undefined,
  bytes: (text: string) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0)),
} satisfies Record<string, (text: string) => unknown>;

/** Properties that are `undefined` are left out. `name` says what the value is, for messages. */
export function encodeJson(value: unknown, name: string): string {
  if (isPlainJson(value, 0)) return JSON.stringify(value);
  const specials: [Path, Kind][] = [];
  return EXTENDED + JSON.stringify([flatten(value, [], specials, name), specials]);
}

export function decodeJson(text: string): unknown {
  if (!text.startsWith(EXTENDED)) return JSON.parse(text);
  const wrapper = JSON.parse(text.slice(1)) as [unknown, [Path, Kind][]];
  for (const [path, kind] of wrapper[1]) {
    let parent = wrapper as unknown as Record<string | number, unknown>;
    let last: string | number = 0;
    for (const step of path) {
      if (!Object.hasOwn(parent, last)) break;
      [parent, last] = [parent[last] as typeof parent, step];
    }
    if (Object.hasOwn(parent, last)) parent[last] = REVIVERS[kind](parent[last] as string);
  }
  return wrapper[0];
}

function isPlainJson(value: unknown, depth: number): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (depth >= MOST_JSON_DEPTH) return false;
  if (Array.isArray(value)) {
    for (const item of value) if (!isPlainJson(item, depth + 1)) return false;
    return true;
  }
  if (!isPlainObject(value)) return false;
  for (const key in value) if (value[key] !== undefined && !isPlainJson(value[key], depth + 1)) return false;
  return true;
}

function flatten(value: unknown, path: Path, specials: [Path, Kind][], name: string): unknown {
  const special = (kind: Kind, text: string): string => {
    specials.push([path, kind]);
    return text;
  };
  if (typeof value !== 'object' || value === null) {
    if (isPlainJson(value, 0)) return value;
    if (typeof value === 'number') return special('number', Object.is(value, -0) ? '-0' : String(value));
    if (typeof value === 'bigint') return special('bigint', String(value));
    if (value === undefined) return special('undefined', '');
  }
  if (isDate(value)) return special('date', String(value.getTime()));
  if (typedArrayName(value) === 'Uint8Array') {
    return special('bytes', btoa(Array.from(value as Uint8Array, (byte) => String.fromCharCode(byte)).join('')));
  }
  if (path.length >= MOST_JSON_DEPTH) {
    throw new GranaryError(
      'LIMIT_EXCEEDED',
      `The ${name} is nested over ${MOST_JSON_DEPTH} levels deep, or contains itself.`,
    );
  }
  if (Array.isArray(value)) return Array.from(value, (item, index) => flatten(item, [...path, index], specials, name));
  if (isPlainObject(value)) {
    const entries = Object.entries(value).filter(([, item]) => item !== undefined);
    return Object.fromEntries(entries.map(([key, item]) => [key, flatten(item, [...path, key], specials, name)]));
  }
  throw new GranaryError(
    'INVALID_VALUE',
    `${[name, ...path].join('.')} is ${describeValue(value)}, which would not come back as it went in. ` +
      'Use plain objects, arrays, strings, numbers, booleans, null, bigints, Dates and Uint8Arrays.',
  );
}
