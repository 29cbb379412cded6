import { copyFileSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BOTH_PATHS, entriesIndexed, expectTopK, skewed } from '../../../test/support/rankings.js';
import { closedAfterTest, codeOf, errorOf, flipByte, scratchPath } from '../../../test/support/scratch.js';
import { idsFor, seededRandom } from '../../../test/support/vectors.js';

type Vector = Map<number, number>;

function dotProducts(entries: Map<string, Vector>, query: Vector, accepts = (id: string) => id !== '') {
  const scores = new Map<string, number>();
  for (const [index, weight] of query) {
    for (const [id, vector] of entries) {
      const product = weight * (vector.get(index) ?? 0);
      if (product !== 0 && accepts(id)) scores.set(id, (scores.get(id) ?? 0) + product);
    }
  }
  return scores;
}

const WEIGHTS = {
  positive: ({ uniform }, index: number) => uniform() * Math.log(2 + index),
  signed: ({ normal }, index: number) => normal() * Math.log(2 + index),
  'few distinct': ({ uniform }) => Math.ceil(2 * uniform()),
};

function sampler(seed: number, weightOf = WEIGHTS.positive) {
  const random = seededRandom(seed);
  const pair = (index: number) => [index, Math.fround(weightOf(random, index))] as const;
  return (size: number): Vector => new Map(Array.from({ length: size }, () => pair(skewed(random.uniform, 3000))));
}

async function fill(store, count: number, sample = sampler(1)) {
  const ids = idsFor(count);
  const vectors = ids.map(() => sample(8));
  await store.insertBatch({ ids, vectors, metadata: ids.map((id) => ({ group: Number(id) % 50 })) });
  return new Map(ids.map((id, row) => [id, vectors[row]]));
}

const idsOf = (hits) => hits.map((hit) => hit.id);

test.each(Object.keys(WEIGHTS))(
  'pruning loses nothing with %s weights, and both paths agree to the bit',
  async (kind) => {
    const stores = BOTH_PATHS.map(({ SparseVectorStore }) => closedAfterTest(SparseVectorStore.open(':memory:')));
    const [entries] = await Promise.all(stores.map((store) => fill(store, 13_000, sampler(1, WEIGHTS[kind]))));
    const deleted = [...entries.keys()].filter((id) => Number(id) % 7 === 0);
    for (const store of stores) store.delete(deleted);
    for (const id of deleted) entries.delete(id);
    const sample = sampler(2, WEIGHTS[kind]);
    for (let round = 0; round < 48; round++) {
      const [query, k, groups] = [
        sample([1, 3, 8, 25][round % 4]),
        [1, 10, 300][round % 3],
        [50, 50, 50, 20, 1][round % 5],
      ];
      const filter = groups < 50 ? { group: { $lt: groups } } : undefined;
      const [native, portable] = stores.map((store) => store.search(query, { k, filter }));
      expectTopK(
        native,
        dotProducts(entries, query, (id) => Number(id) % 50 < groups),
        k,
      );
      expect(native).toEqual(portable);
    }
  },
);

test.each([0, 1, 63])(
  'a lone peak is found at any edge of a block or a window, with lists that start at row %i',
  async (first) => {
    const store = closedAfterTest(BOTH_PATHS[0].SparseVectorStore.open(':memory:'));
    const peaks = [4095, 4096, 4097, 4159, 4160, 8127, 8128, 8191, 8192, 8193, 8254, 8255, 8299];
    const ids = idsFor(8300);
    // The odd dimensions are negative, so that their bounds come from a block's lowest weight.
    const signs = peaks.map((_, index) => (-1) ** index);
    const weightsOf = (row: number) =>
      peaks.map((peak, index) => (row < first ? 0 : signs[index] * (row === peak ? 2 : 1)));
    await store.insertBatch({ ids, vectors: ids.map((_, row) => ({ ...weightsOf(row) })) });
    expect(signs.map((sign, index) => Number(store.search({ [index]: sign }, { k: 1 })[0].id))).toEqual(peaks);
  },
);

describe.each(BOTH_PATHS)('$path', (granary) => {
  const open = (path = ':memory:', options = {}) => closedAfterTest(granary.SparseVectorStore.open(path, options));

  test('any run of writes, compactions and reopenings gives the exhaustive ranking, to the writer and a reader', async () => {
    const vector = fc
      .array(
        fc.tuple(
          fc.nat(12),
          fc.integer({ min: -8, max: 8 }).map((weight) => weight / 4),
        ),
        { maxLength: 6 },
      )
      .map((pairs) => new Map(pairs));
    const action = fc.constantFrom('insert', 'insert', 'insert', 'insert', 'delete', 'compact', 'reopen');
    const step = fc.tuple(action, fc.nat(8).map(String), vector, vector, fc.nat(6));
    const check = async (steps) => {
      const path = scratchPath();
      let store = open(path);
      const reader = open(path, { readOnly: true });
      const entries = new Map<string, Vector>();
      for (const [action, id, vector, query, k] of steps) {
        if (action === 'insert') store.insert(id, entries.set(id, vector).get(id));
        if (action === 'delete') expect(store.delete(id)).toBe(entries.delete(id));
        if (action === 'compact') await store.compact();
        if (action === 'reopen') store = (store.close(), open(path));
        const indices = [...entries.values()].flatMap((vector) =>
          [...vector.keys()].filter((index) => vector.get(index)),
        );
        for (const view of [store, reader]) {
          expectTopK(view.search(query, { k }), dotProducts(entries, query), k);
          expect(view.stats()).toMatchObject({
            count: entries.size,
            terms: new Set(indices).size,
            postings: indices.length,
          });
        }
      }
    };
    await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 30, size: 'max' }), check), { numRuns: 12 });
  });

  test('get gives a vector back in the form and order that it came in', () => {
    const store = open();
    const terms = JSON.parse('{"__proto__": 1, "indices": 2, "values": 3, "constructor": 0, "麦\\ud83c": -4}');
    const map = new Map<string | number, number>([
      ['b', 1],
      [7, 2],
      ['8', 3],
    ]);
    store.insert(
      'arrays',
      { indices: [2 ** 32 - 1, 0], values: Float64Array.of(0.1, 2) },
      { metadata: { a: [1] }, text: 'é' },
    );
    store.insert('terms', terms);
    store.insert('map', map);
    store.insert('empty', { indices: [], values: [] });
    const vector = { indices: Uint32Array.of(2 ** 32 - 1, 0), values: Float32Array.of(0.1, 2) };
    expect(store.get('arrays')).toEqual({ id: 'arrays', vector, metadata: { a: [1] }, text: 'é' });
    expect(Object.entries(store.get('terms').vector)).toEqual(Object.entries(terms));
    expect([...store.get('map').vector]).toEqual([...map]);
    expect([store.has('empty'), store.get('absent'), store.size]).toEqual([true, undefined, 4]);
    expect(
      store.search(
        new Map([
          ['__proto__', 2],
          ['values', 1],
        ]),
      ),
    ).toMatchObject([{ id: 'terms', score: 5 }]);
    expect(store.search({ constructor: 1, toString: 1 })).toEqual([]);
    expect(store.search({ indices: [7, 8], values: [1, 1] })).toMatchObject([{ id: 'map', score: 5 }]);
    expect(idsOf(store.search({ 4294967295: 1, '07': 1, 4294967303: 1 }))).toEqual(['arrays']);
  });

  test.each([
    [{ indices: [5, 1, 5], values: [1, 1, 1] }, 'the index 5 twice'],
    [{ indices: [5, 5], values: [1, 1] }, 'the index 5 twice'],
    [
      new Map<unknown, number>([
        [5, 1],
        ['5', 1],
      ]),
      'the term "5" twice',
    ],
    [{ indices: [1, 2], values: [1] }, '2 values'],
    [{ indices: [1], values: [NaN] }, 'received NaN'],
    [{ indices: [1], values: [1e39] }, 'the index 1'],
    [{ indices: [1.5], values: [1] }, 'received 1.5'],
    [{ indices: [-1], values: [1] }, 'received -1'],
    [{ indices: ['1'], values: [1] }, 'received "1"'],
    [{ indices: [100], values: [1] }, 'vocabSize is 100'],
    [{ indices: [1] }, 'values to be an array'],
    [{ wheat: -Infinity }, 'the term "wheat"'],
    [{ wheat: '1' }, 'received "1"'],
    [{ '': 1 }, 'a term to be'],
    [[0, 1], '{ indices, values }'],
    [Float32Array.of(1), 'a Float32Array'],
    [null, 'received null'],
  ])('refuses %o', async (vector, cause) => {
    const store = open(':memory:', { vocabSize: 100 });
    const before = store.stats();
    const refusal = { code: 'INVALID_VECTOR', message: expect.stringContaining(cause) };
    expect(errorOf(() => store.insert('a', vector))).toMatchObject(refusal);
    expect(errorOf(() => store.search(vector))).toMatchObject(refusal);
    const vectors = [{ rye: 1 }, vector];
    await expect(store.insertBatch({ ids: ['a', 'b'], vectors })).rejects.toMatchObject({ ...refusal, row: 1 });
    await expect(store.searchBatch(vectors)).rejects.toMatchObject({ ...refusal, row: 1 });
    expect(store.stats()).toEqual(before);
  });

  test('filters, thresholds and batches of queries', async () => {
    const store = open();
    const metadata = [{ year: 1 }, null, { year: 2 }];
    await store.insertBatch({ ids: ['a', 'b', 'c'], vectors: [{ x: 3 }, { x: 2 }, { x: -1, y: 1 }], metadata });
    expect(idsOf(store.search({ x: 1 }, { scoreThreshold: 2 }))).toEqual(['a', 'b']);
    expect((await store.searchBatch([{ x: -1 }, {}, { y: 1 }], { k: 2 })).map(idsOf)).toEqual([['c', 'b'], [], ['c']]);
    expect(store.deleteWhere({ year: 1 })).toBe(1);
    expect(idsOf(store.search({ x: 1 }, { filter: { year: { $gt: 0 } } }))).toEqual(['c']);
    expect(codeOf(() => store.search({ x: 1 }, { filter: { year: { $greater: 0 } } }))).toBe('INVALID_FILTER');
    for (const options of [{ k: -1 }, { ef: 5 }, { scoreThreshold: NaN }]) {
      expect(codeOf(() => store.search({ x: 1 }, options))).toBe('INVALID_ARGUMENT');
      await expect(store.searchBatch([], options)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
    await expect(store.insertBatch({ ids: ['a'], vectors: [] })).rejects.toThrow('the length of vectors');
    store.close();
    expect(codeOf(() => store.search({ x: 1 }))).toBe('CLOSED');
  });

  test('vocabSize is remembered and fixed, and other kinds of store keep out', () => {
    const [sized, unsized] = [scratchPath(), scratchPath()];
    open(sized, { vocabSize: 10 }).close();
    open(unsized).close();
    for (const path of [sized, unsized]) expect(codeOf(() => open(path, { vocabSize: 11 }))).toBe('OPTION_CONFLICT');
    expect(codeOf(() => granary.VectorStore.open(sized))).toBe('TYPE_MISMATCH');
    expect([open(sized).vocabSize, open(unsized).vocabSize]).toEqual([10, undefined]);
  });

  test('either path reopens the saved index without a rebuild, and the file alone is enough', async () => {
    const [path, copy] = [scratchPath(), scratchPath()];
    const writer = open(path);
    // More postings than one chunk of the saved index holds.
    const entries = await fill(writer, 10_000);
    writer.close();
    const query = sampler(3)(12);
    const indexedAtOpening = (reader, at: string) =>
      entriesIndexed(reader, () => {
        const store = closedAfterTest(reader.SparseVectorStore.open(at, { readOnly: true }));
        expectTopK(store.search(query, { k: 10_000 }), dotProducts(entries, query), 10_000);
      });
    for (const reader of BOTH_PATHS) expect(await indexedAtOpening(reader, path)).toBe(0);
    copyFileSync(path, copy);
    expect(await indexedAtOpening(granary, copy)).toBe(10_000);
    flipByte(`${path}.postings.idx`, statSync(`${path}.postings.idx`).size - 6);
    expect(await indexedAtOpening(granary, path)).toBe(10_000);
  });

  test('stays right while writes go on through rebuilds, a compaction and its save', async () => {
    const path = scratchPath();
    const store = open(path);
    const entries = await fill(store, 1500);
    const sample = sampler(4);
    let writes = 0;
    const write = () => {
      const id = String((7 * writes++) % 1600);
      store.insert(id, entries.set(id, sample(8).set(5000 + writes, 1)).get(id));
    };
    while (writes < 2000) write();
    const timer = setInterval(write, 0);
    await store.compact().finally(() => clearInterval(timer));
    const query = sample(20).set(5000 + writes, 9);
    for (const view of [store, open(path, { readOnly: true })])
      expectTopK(view.search(query, { k: 50 }), dotProducts(entries, query), 50);
  });

  test('compaction leaves a deleted term in no file', async () => {
    const path = scratchPath();
    const first = open(path);
    await first.insertBatch({ ids: ['a', 'b'], vectors: [{ swordfish: 1 }, { wheat: 1 }] });
    first.close();
    const filesWith = (term: string) =>
      readdirSync(dirname(path)).filter((name) => readFileSync(join(dirname(path), name)).includes(term));
    expect(filesWith('swordfish')).toHaveLength(2);
    const store = open(path);
    store.delete('a');
    await store.compact();
    expect([filesWith('swordfish').length, filesWith('wheat').length]).toEqual([0, 2]);
  });
});
