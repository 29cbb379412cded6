import fc from 'fast-check';
import { expect, test } from 'vitest';
import { codeOf, errorOf } from '../../../test/support/scratch.js';
import { crc32c, portableCrc32c } from './checksum.js';
import { compress, decompress } from './compression.js';
import { bytesOf, Cursor } from './cursor.js';
import { decodeJson, encodeJson } from './json.js';
import { decodeSeries, encodeSeries } from './series.js';
import { readText, writeText } from './text.js';

const anyString = fc
  .array(fc.oneof(fc.nat(127), fc.nat(0xffff), fc.constantFrom(0xd83d, 0xde00, 0xfeff, 0xfffd)), {
    maxLength: 80,
    size: 'max',
  })
  .map((units) => String.fromCharCode(...units));

test('the checksum is CRC-32C, with and without the addon', () => {
  expect(crc32c(Buffer.from('123456789'), 0, 9) >>> 0).toBe(0xe3069283);
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 70, maxLength: 3000, size: 'max' }),
      fc.nat(5),
      fc.integer(),
      (bytes, start, seed) => {
        expect(crc32c(bytes, start, bytes.length, seed)).toBe(portableCrc32c(bytes, start, bytes.length, seed));
      },
    ),
  );
});

test('varints hold every safe integer', () => {
  fc.assert(
    fc.property(fc.oneof(fc.nat(), fc.maxSafeNat()), (value) => {
      const cursor = new Cursor(new Uint8Array(8));
      cursor.writeVarint(value);
      cursor.at = 0;
      expect(cursor.readVarint()).toBe(value);
    }),
  );
});

test('every string comes back, and a well-formed one is plain UTF-8', () => {
  fc.assert(
    fc.property(anyString, (text) => {
      const cursor = new Cursor(new Uint8Array(3 * text.length));
      writeText(cursor, text);
      expect(readText(cursor.bytes, 0, cursor.at)).toBe(text);
      if (text.isWellFormed()) expect(Buffer.from(text).equals(cursor.bytes.subarray(0, cursor.at))).toBe(true);
    }),
    { numRuns: 2000 },
  );
});

test('compression gives back the same bytes', () => {
  const runs = fc.array(fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 9 }), fc.nat(400)), { minLength: 1 });
  let packedCount = 0;
  fc.assert(
    fc.property(runs, fc.boolean(), (parts, isFloats) => {
      const all = Uint8Array.from(
        parts.flatMap(([part, times]) =>
          Array(times)
            .fill([...part])
            .flat(),
        ),
      );
      const bytes = all.subarray(0, all.length - (all.length % 4));
      const packed = compress(bytes, isFloats);
      packedCount += Number(packed.encoding !== 0);
      expect(Buffer.from(packed.encoding === 0 ? packed.bytes : decompress(packed)).equals(bytes)).toBe(true);
    }),
    { numRuns: 300 },
  );
  expect(packedCount).toBeGreaterThan(200);
});

test('a smooth float series shrinks by delta coding where LZ4 alone fails', () => {
  const bytes = bytesOf(Float32Array.from({ length: 50_000 }, (_, at) => 20 + Math.sin(at / 3000)));
  const packed = compress(bytes, true);
  expect(packed.bytes.length).toBeLessThan(0.35 * bytes.length);
  expect(compress(bytes, false).bytes.length).toBeGreaterThan(2 * packed.bytes.length);
  expect(Buffer.from(decompress(packed)).equals(bytes)).toBe(true);
});

test('a series keeps every number exactly', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.double(), fc.nat(), fc.nat()), { minLength: 1 }), (steps) => {
      let [sequence, time] = [0, 1.7e12];
      const points = steps.map(([value, gap, wait]) => ({ value, sequence: (sequence += gap), time: (time += wait) }));
      expect(decodeSeries(encodeSeries(points))).toEqual(points);
    }),
  );
});

test('JSON keeps what JSON.stringify would change', () => {
  const value = {
    nan: NaN,
    far: [Infinity, -0, undefined],
    at: new Date(5),
    big: 2n ** 70n,
    raw: Uint8Array.of(0, 255),
    '!': { '': null },
  };
  expect(decodeJson(encodeJson(value, 'metadata'))).toStrictEqual(value);
  expect(decodeJson(encodeJson(NaN, 'value'))).toBe(NaN);
  fc.assert(fc.property(fc.jsonValue(), (plain) => void expect(decodeJson(encodeJson(plain, 'value'))).toEqual(plain)));
});

test('a __proto__ key stays data', () => {
  const value = JSON.parse('{"__proto__": {"polluted": 1}}');
  value.__proto__.when = new Date(1);
  const back = decodeJson(encodeJson(value, 'metadata'));
  expect(Object.getOwnPropertyDescriptor(back, '__proto__')?.value).toEqual({ polluted: 1, when: new Date(1) });
  expect(Object.getPrototypeOf(back)).toBe(Object.prototype);
});

test('JSON refuses what it cannot keep, and says where', () => {
  expect(errorOf(() => encodeJson({ a: [new Map()] }, 'metadata')).message).toContain('metadata.a.0 is a Map');
  const loop = {};
  Object.assign(loop, { left: loop, right: loop });
  expect(codeOf(() => encodeJson(loop, 'metadata'))).toBe('LIMIT_EXCEEDED');
});
