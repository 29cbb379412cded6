// What every dense store must do alike, whatever its index.
import { existsSync, readFileSync, statSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DENSE_STORES } from '../../../test/support/dense-stores.js';
import { closedAfterTest, codeOf, errorOf, nextTurn, scratchPath } from '../../../test/support/scratch.js';
import { idsFor, sampleVectors, trueDistance, trueNearest } from '../../../test/support/vectors.js';

const idsOf = (hits) => hits.map((hit) => hit.id);

describe.each(DENSE_STORES)('$kind', ({ Store, kind, own }) => {
  const open = (options = {}, path = scratchPath()) => closedAfterTest(Store.open(path, { ...own, ...options }));

  describe.each(['cosine', 'euclidean', 'dot'])('under %s', (metric) => {
    test.each(kind === 'vectors' ? [2, 7, 64, 100, 8192] : [7, 100])(
      'a small store of %i dimensions gives the exact answer',
      async (dimensions) => {
        const store = open({ dimensions, metric }, dimensions === 100 ? ':memory:' : undefined);
        const vectors = sampleVectors(dimensions > 1000 ? 300 : 1900, dimensions);
        await store.insertBatch({ ids: idsFor(vectors.length), vectors });
        await store.buildIndex();
        for (const query of sampleVectors(20, dimensions, 2)) {
          const [hits, expected] = [store.search(query), trueNearest(metric, vectors, query, 10)];
          expect(hits.length).toBe(10);
          hits.forEach(({ id, distance, score }, rank) => {
            const tolerance = 1e-6 + 1e-4 * Math.abs(distance);
            expect(Math.abs(distance - expected[rank].distance)).toBeLessThan(tolerance);
            expect(Math.abs(distance - trueDistance(metric, query, vectors[id]))).toBeLessThan(tolerance);
            expect(score).toBe({ cosine: 1 - distance, euclidean: 1 / (1 + distance), dot: -distance }[metric]);
          });
        }
      },
    );
  });

  test('one dimension works', () => {
    const store = open({ dimensions: 1, metric: 'euclidean' });
    for (let value = 0; value < 600; value++) store.insert(String(value), [value]);
    expect(idsOf(store.search([41.4], { k: 3 }))).toEqual(['41', '42', '40']);
  });

  test('k = 10 gives none of none, and 3 of 3', () => {
    const store = open({ dimensions: 2 });
    expect(store.search([1, 0], { k: 10 })).toEqual([]);
    store.insert('a', [2, 0], { metadata: { n: 1 }, text: '' });
    store.insert('b', [0, 1]);
    store.insert('c', [-1, 0]);
    expect(store.search([1, 0], { k: 10 })).toMatchObject([
      { id: 'a', distance: 0, score: 1, metadata: { n: 1 }, text: '' },
      { id: 'b', distance: 1, score: 0, metadata: undefined, text: undefined },
      { id: 'c', distance: 2, score: -1, metadata: undefined, text: undefined },
    ]);
    expect(idsOf(store.search([1, 0], { scoreThreshold: 0 }))).toEqual(['a', 'b']);
    expect([store.search([1, 0], { k: 0 }), store.search([1, 0], { k: 1e12 }).length]).toEqual([[], 3]);
  });

  test('an entry comes back as it went in, and as a copy', () => {
    const path = scratchPath();
    const store = open({ dimensions: 3 }, path);
    const metadata = { nested: { list: [1, { deep: null }], at: new Date(7) }, ünï: '漢字', empty: {} };
    const text = `${'long '.repeat(9000)}\ud83c`;
    store.insert('007', [3, 0, 4], { metadata, text });
    store.search([1, 1, 1])[0].metadata.nested.list.length = 0;
    store.get('007').vector.fill(0);
    store.close();
    const reopened = open({}, path);
    expect(reopened.get('007')).toEqual({ id: '007', vector: Float32Array.of(3, 0, 4), metadata, text });
    expect(idsOf(reopened.search([1, 1, 1], { filter: { 'nested.list.deep': null, ünï: '漢字' } }))).toEqual(['007']);
    reopened.insert('007', [1, 1, 1]);
    expect([reopened.size, reopened.get('007').metadata, reopened.get('7')]).toEqual([1, undefined, undefined]);
  });

  test('views, Float64Arrays and plain arrays give the same as a fresh Float32Array', async () => {
    const vectors = sampleVectors(6, 5);
    const flat = Float32Array.from([9, ...vectors.flatMap((vector) => [...vector])]).subarray(1);
    const forms = [vectors, flat, Float64Array.from(flat), [...flat], vectors.map((vector) => [...vector])];
    const results = [];
    for (const form of forms) {
      const store = open({ dimensions: 5 });
      await store.insertBatch({ ids: idsFor(6), vectors: form });
      results.push(await store.searchBatch(form));
      for (const query of [flat.subarray(5, 10), Float64Array.from(vectors[1]), [...vectors[1]]])
        expect(store.search(query)).toEqual(results[0][1]);
    }
    for (const result of results) expect(result).toEqual(results[0]);
  });

  test.each([
    [[1, 2], /3 dimensions, received 2/],
    [[1, NaN, 2], /index 1 it has NaN/],
    [[1, 2, Infinity], /Infinity/],
    [[0, 0, 0], /all zeros/],
    [[1, '2', 3], /index 1 it has "2"/],
    [[1, null, 3], /null/],
    [[1e39, 1, 1], /too long/],
    [undefined, /undefined/],
  ])('the vector %o is refused, and in mid-batch nothing is written', async (bad, message) => {
    const path = scratchPath();
    const store = open({ dimensions: 3 }, path);
    const before = readFileSync(path);
    expect(errorOf(() => store.insert('a', bad))).toMatchObject({
      code: 'INVALID_VECTOR',
      message: expect.stringMatching(message),
    });
    expect(codeOf(() => store.search(bad))).toBe('INVALID_VECTOR');
    const vectors = Array.from({ length: 30_000 }, (_, row) => (row === 25_000 ? bad : [1, 2, row]));
    const refusal = { code: 'INVALID_VECTOR', row: 25_000, message: expect.stringContaining('row 25000') };
    await expect(store.insertBatch({ ids: idsFor(30_000), vectors })).rejects.toMatchObject(refusal);
    await expect(store.searchBatch(vectors)).rejects.toMatchObject(refusal);
    expect([store.size, readFileSync(path).equals(before)]).toEqual([0, true]);
  });

  test('other bad input is refused', async () => {
    const store = open({ dimensions: 2, metric: 'euclidean' });
    expect(codeOf(() => store.insert(5, [0, 0]))).toBe('INVALID_KEY');
    expect(codeOf(() => store.insert('a', [0, 0], { year: 2024 }))).toBe('INVALID_ARGUMENT');
    for (const options of [{ metadata: [1] }, { metadata: { f: () => {} } }, { text: 5 }])
      expect(codeOf(() => store.insert('a', [0, 0], options))).toBe('INVALID_VALUE');
    for (const options of [5, { k: 1.5 }, { ef: 0 }, { topK: 3 }, { scoreThreshold: '1' }])
      expect(codeOf(() => store.search([0, 0], options))).toBe('INVALID_ARGUMENT');
    expect(codeOf(() => store.search([0, 0], { filter: { year: { $greater: 1 } } }))).toBe('INVALID_FILTER');
    await expect(store.insertBatch({ ids: ['a', 'b'], vectors: [[0, 0]] })).rejects.toMatchObject({
      code: 'INVALID_VECTOR',
    });
    await expect(store.insertBatch({ ids: ['a'], vectors: new Float32Array(3) })).rejects.toMatchObject({
      code: 'INVALID_VECTOR',
    });
    await expect(store.insertBatch({ ids: ['a'], vectors: [[0, 0]], texts: [] })).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
    });
    await store.insertBatch({ ids: [], vectors: [] });
    expect(store.size).toBe(0);
  });

  test('stored options may be left out, and conflicting ones are refused', () => {
    const path = scratchPath();
    for (const options of [{}, { dimensions: 0 }, { dimensions: 8193 }, { dimensions: 2, metric: 'l2' }])
      expect(codeOf(() => open(options, path))).toBe('INVALID_ARGUMENT');
    expect(existsSync(path)).toBe(false);
    open({ dimensions: 4, metric: 'dot' }, path).close();
    for (const options of [{ dimensions: 5 }, { metric: 'cosine' }])
      expect(codeOf(() => open(options, path))).toBe('OPTION_CONFLICT');
    expect(open({}, path).stats()).toMatchObject({
      kind,
      dimensions: 4,
      metric: 'dot',
      count: 0,
      index: 'exact',
    });
  });

  test('deleting by id, by list and by filter; an empty list or filter deletes nothing', async () => {
    const store = open({ dimensions: 4 });
    await store.insertBatch({
      ids: idsFor(10),
      vectors: sampleVectors(10, 4),
      metadata: idsFor(10).map((id) => ({ n: Number(id) })),
    });
    expect([store.delete([]), store.deleteWhere({}), store.deleteWhere({ $and: [{}] })]).toEqual([0, 0, 0]);
    for (const filter of [undefined, null, { n: undefined }])
      expect(codeOf(() => store.deleteWhere(filter))).toBe('INVALID_FILTER');
    expect(codeOf(() => store.delete(['1', 2]))).toBe('INVALID_KEY');
    expect([store.delete('0'), store.delete('0'), store.delete(['1', '1', '2', 'absent'])]).toEqual([true, false, 2]);
    expect(store.deleteWhere({ n: { $ne: 7 } })).toBe(6);
    expect([[...store.ids()], idsOf(store.search([1, 1, 1, 1])), store.has('7'), store.has('8')]).toEqual([
      ['7'],
      ['7'],
      true,
      false,
    ]);
  });

  test('properties are kept apart from vectors, through compaction', async () => {
    const store = open({ dimensions: 2 });
    store.setProperty('settings', { model: 'm' });
    store.insert('settings', [1, 0]);
    await store.compact();
    expect([store.getProperty('settings'), store.getProperty('other'), [...store.ids()]]).toEqual([
      { model: 'm' },
      undefined,
      ['settings'],
    ]);
  });

  describe('a long batch', () => {
    const COUNT = 100_000;
    const batchOf = (value) => ({
      ids: idsFor(COUNT),
      vectors: Float32Array.from({ length: 2 * COUNT }, (_, at) => (at % 2 ? value : at)),
    });
    const euclidean = { dimensions: 2, metric: 'euclidean' };

    test('leaves the event loop free, and shows all at once', async () => {
      const store = open(euclidean);
      const sizes = [];
      const insertion = store.insertBatch(batchOf(1));
      for (; sizes.at(-1) !== COUNT; await nextTurn()) {
        sizes.push(store.size);
        expect([store.has('0'), store.search([0, 1]).length > 0]).toEqual([store.size > 0, store.size > 0]);
      }
      await insertion;
      expect([...new Set(sizes)]).toEqual([0, COUNT]);
      expect(idsOf(store.search([0, 1], { k: 5000 }))).toEqual(idsFor(5000));
    });

    test('with a bad row far in writes nothing, and a repeated id keeps its last row', async () => {
      const store = open(euclidean);
      const { ids, vectors } = batchOf(1);
      const bad = [{ vectors: vectors.with(2 * 90_000, NaN) }, { ids: ids.with(90_000, '') }];
      for (const change of bad)
        await expect(store.insertBatch({ ids, vectors, ...change })).rejects.toThrow(/ow 90000/);
      expect([store.size, (await store.verify()).ok]).toEqual([0, true]);
      const texts = ids.map((id) => (id % 3 ? null : id));
      await store.insertBatch({ ids: ids.with(30, '10').with(COUNT - 1, '20'), vectors, texts });
      expect([store.size, store.get('10').text, store.get('20').vector[0]]).toEqual([COUNT - 2, '30', 2 * COUNT - 2]);
      expect(store.search([21, 1], { k: 2 })).toMatchObject([{ id: '11' }, { id: '9', text: '9' }]);
    });

    test('overlapping with other writes keeps the order of the calls', async () => {
      const store = open(euclidean);
      const calls = [store.insertBatch(batchOf(1)), store.insertBatch(batchOf(2)), store.compact()];
      store.insert('5', [0, 3]);
      await Promise.all(calls);
      expect([store.size, store.get('4').vector[1], store.get('5').vector[1]]).toEqual([COUNT, 2, 3]);
      expect(idsOf(store.search([2000, 2], { k: 3 })).sort()).toEqual(['1000', '1001', '999']);
    });

    test('writes nothing if aborted, and everything if the store is closed under it', async () => {
      const path = scratchPath();
      const store = open(euclidean, path);
      const controller = new AbortController();
      const aborted = store.insertBatch(batchOf(1), {
        signal: controller.signal,
        onProgress: () => controller.abort(),
      });
      await expect(aborted).rejects.toMatchObject({ code: 'ABORTED' });
      expect(store.size).toBe(0);
      const insertion = store.insertBatch(batchOf(2));
      store.close();
      await insertion;
      expect(open({}, path).size).toBe(COUNT);
    });
  });

  test('10,000 overwrites of one vector compact to under 1 MB', async () => {
    const path = scratchPath();
    const store = open({ dimensions: 384 }, path);
    const vector = sampleVectors(1, 384)[0];
    for (let round = 0; round < 10_000; round++) store.insert('a', vector.fill(round, 0, 1));
    await store.compact();
    expect(statSync(path).size).toBeLessThan(10_000);
    expect(store.search(vector)).toMatchObject([{ id: 'a', distance: 0 }]);
  });

  test('a writer and a live reader agree with a plain model through any mix of calls', async () => {
    const pool = sampleVectors(900, 6);
    const range = { start: fc.nat(1200), count: fc.nat(700) };
    const step = fc.oneof(
      { arbitrary: fc.record({ action: fc.constant('insert'), shift: fc.nat(3), ...range }), weight: 3 },
      fc.record({ action: fc.constantFrom('delete', 'deleteWhere'), ...range }),
      { arbitrary: fc.record({ action: fc.constantFrom('compact', 'reopen', 'build'), ...range }), weight: 2 },
    );
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 16, size: 'max' }), async (steps) => {
        const path = scratchPath();
        let store = Store.open(path, { ...own, dimensions: 6, metric: 'euclidean', indexThreshold: 500 });
        const reader = Store.open(path, { readOnly: true });
        const model = new Map();
        for (const { action, start, count, shift } of steps) {
          const rows = Array.from({ length: count }, (_, at) => start + at);
          const ids = rows.map(String);
          if (action === 'insert') {
            const vectors = rows.map((row) => pool[(row + shift) % pool.length]);
            await store.insertBatch({ ids, vectors, metadata: rows.map((row) => ({ row })) });
            ids.forEach((id, at) => model.set(id, vectors[at]));
          }
          if (action === 'delete') store.delete(ids);
          if (action === 'deleteWhere') store.deleteWhere({ row: { $gte: start, $lt: start + count } });
          if (action.startsWith('delete')) ids.forEach((id) => model.delete(id));
          if (action === 'compact') await store.compact();
          if (action === 'build') await store.buildIndex();
          if (action === 'reopen') store = (store.close(), Store.open(path));

          const query = pool[start % pool.length];
          const expected = trueNearest(
            'euclidean',
            [...model].filter(([id]) => id >= 300).map(([, vector]) => vector),
            query,
            8,
          );
          for (const view of count % 3 ? [store, reader] : [store]) {
            const hits = view.search(query, { k: 8, filter: { row: { $gte: 300 } } });
            expect(view.size).toBe(model.size);
            expect(new Set(idsOf(hits)).size).toBe(expected.length);
            hits.forEach((hit, rank) => {
              expect(hit.distance).toBeCloseTo(expected[rank].distance, 3);
              expect([hit.metadata.row, view.get(hit.id).vector]).toEqual([Number(hit.id), model.get(hit.id)]);
            });
          }
        }
        store.close();
        reader.close();
      }),
      { numRuns: 25 },
    );
  });
});
