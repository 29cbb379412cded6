// Tools put whatever they like into messages, so this takes more kinds of value than a store's metadata does.
import { decodeJson, encodeJson } from '../../../../src/kv/format/json.js';
import { GranaryError } from '../../../../src/runtime/errors.js';
import { isDate, isPlainObject, typedArrayName } from '../../../../src/runtime/value-kinds.js';

/** A class whose objects are stored as `{ $kind: name, value }`, and come back as objects of that class. */
export interface ValueKind {
  name: string;
  matches(value: object): boolean;
  pack(value: never): unknown;
  unpack(packed: never): unknown;
}

const TAG = '$kind';
const MOST_DEPTH = 100;
const NUMBER_ARRAYS = [
  ...[Int8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
  ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array],
];

const BUILT_IN_KINDS: readonly ValueKind[] = [
  {
    // The user's own data must not pass for a tag.
    name: 'Object',
    matches: (value) => isPlainObject(value) && TAG in value,
    pack: Object.entries,
    unpack: Object.fromEntries,
  },
  builtIn('Map', Array.from, (entries: [unknown, unknown][]) => new Map(entries)),
  builtIn('Set', Array.from, (items: unknown[]) => new Set(items)),
  builtIn('URL', String, (text: string) => new URL(text)),
  builtIn(
    'Error',
    ({ name, message }: Error) => ({ name, message }),
    ({ name, message }: Error) => Object.defineProperty(new Error(message), 'name', { value: name, writable: true }),
  ),
  builtIn(
    'ArrayBuffer',
    (buffer: ArrayBuffer) => new Uint8Array(buffer),
    (bytes: Uint8Array) => bytes.buffer,
  ),
  ...NUMBER_ARRAYS.map((type) =>
    builtIn(
      type.name,
      (view: ArrayBufferView) => new Uint8Array(view.buffer, view.byteOffset, view.byteLength),
      (bytes: Uint8Array<ArrayBuffer>) => new type(bytes.buffer),
    ),
  ),
];

function builtIn(name: string, pack: ValueKind['pack'], unpack: ValueKind['unpack']): ValueKind {
  return { name, matches: (value) => Object.prototype.toString.call(value) === `[object ${name}]`, pack, unpack };
}

export function encodeMessage(message: object, ownKinds: readonly ValueKind[] = []): string {
  return encodeJson(pack(message, [...ownKinds, ...BUILT_IN_KINDS], 0), 'message');
}

export function decodeMessage(text: string, ownKinds: readonly ValueKind[] = []): unknown {
  return unpack(decodeJson(text), [...ownKinds, ...BUILT_IN_KINDS]);
}

function pack(value: unknown, kinds: readonly ValueKind[], depth: number): unknown {
  if (!isContainer(value)) return value;
  if (depth > MOST_DEPTH)
    throw new GranaryError(
      'LIMIT_EXCEEDED',
      `The message is nested over ${MOST_DEPTH} levels deep, or contains itself.`,
    );
  const packInner = (inner: unknown): unknown => pack(inner, kinds, depth + 1);
  if (Array.isArray(value)) return value.map(packInner);
  const kind = kinds.find(({ matches }) => matches(value));
  if (kind) return { [TAG]: kind.name, value: packInner(kind.pack(value as never)) };
  if (isPlainObject(value)) return mapValues(value, packInner);
  if ('toJSON' in value && typeof value.toJSON === 'function') return packInner(value.toJSON());
  // A Blob or a Promise has no fields to keep. Left as it is, it is refused by name.
  return Object.prototype.toString.call(value) === '[object Object]' ? packInner({ ...value }) : value;
}

function unpack(value: unknown, kinds: readonly ValueKind[]): unknown {
  if (!isContainer(value)) return value;
  const unpackInner = (inner: unknown): unknown => unpack(inner, kinds);
  if (Array.isArray(value)) return value.map(unpackInner);
  if (!(TAG in value)) return mapValues(value, unpackInner);
  const kind = kinds.find(({ name }) => name === value[TAG]);
  if (kind) return kind.unpack(unpackInner((value as { value?: unknown }).value) as never);
  throw new GranaryError('UNSUPPORTED_FORMAT', `A message holds a ${value[TAG]}, which needs a newer granarydb.`);
}

function isContainer(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !isDate(value) && typedArrayName(value) !== 'Uint8Array';
}

function mapValues(object: object, change: (value: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}
