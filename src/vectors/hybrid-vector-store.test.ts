import { copyFileSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runScript } from '../../test/support/processes.js';
import { closedAfterTest, scratchPath } from '../../test/support/scratch.js';
import { idsFor, recallOf, sampleVectors } from '../../test/support/vectors.js';
import { HybridVectorStore } from '../index.js';

const open = (path = scratchPath(), options = {}) =>
  closedAfterTest(HybridVectorStore.open(path, { dimensions: 2, metric: 'euclidean', ...options }));
const tiersOf = (hits) => hits.map(({ id, tier }) => `${id} ${tier}`);
const countsOf = (store) => [store.hotCount, store.coldCount];

function withBothTiers(path) {
  const store = open(path);
  for (const [at, id] of ['a', 'b', 'c'].entries())
    store.insert(id, [at, 0], { text: 'grain', metadata: { isOdd: at % 2 === 1 } });
  expect(store.promoteToCold()).toBe(3);
  store.insert('b', [1, 0], { text: 'grain', metadata: { isOdd: true } });
  store.insert('d', [3, 0]);
  return store;
}

test('every kind of search covers both tiers and names them; an upsert is hot again', async () => {
  const store = withBothTiers(scratchPath());
  const expected = ['a cold', 'b hot', 'c cold', 'd hot'];
  const searches = [
    store.search([0, 0]),
    (await store.searchBatch([[0, 0]]))[0],
    store.searchHybrid({ vector: [0, 0], text: 'grain' }),
    store.searchMmr([0, 1]),
  ];
  for (const hits of searches) expect(tiersOf(hits).sort()).toEqual(expected);
  expect(tiersOf(store.searchText('grain')).sort()).toEqual(expected.slice(0, 3));
  expect(tiersOf(store.searchHot([0, 0]))).toEqual(['b hot', 'd hot']);
  expect(tiersOf(store.searchCold([9, 0], { k: 1 }))).toEqual(['c cold']);
  expect(tiersOf(store.searchHot([9, 0], { filter: { isOdd: true } }))).toEqual(['b hot']);
  expect(store.searchCold([0, 0], { filter: { isOdd: true } })).toEqual([]);
  store.delete(['a', 'd']);
  expect(store.stats()).toMatchObject({ count: 2, hotCount: 1, coldCount: 1 });
});

test('tiers outlast compaction and reopening, and readers follow them, with or without the addon', async () => {
  const path = scratchPath();
  const store = withBothTiers(path);
  const reader = open(path, { readOnly: true });
  await store.compact();
  const body =
    'const store = HybridVectorStore.open(args[0], { readOnly: true }); console.log(store.hotCount, store.coldCount);';
  expect([countsOf(store), countsOf(reader)]).toEqual([
    [2, 2],
    [2, 2],
  ]);
  expect(runScript(body, [path], { GRANARY_NATIVE: '0' }).stdout).toBe('2 2\n');
  expect([store.promoteToCold(), store.promoteToCold(), countsOf(reader)]).toEqual([2, 0, [0, 4]]);
  store.close();
  expect(countsOf(open(path))).toEqual([0, 4]);
});

test('a promotion that is cut off anywhere has moved all or nothing', () => {
  const path = scratchPath();
  const store = withBothTiers(path);
  const before = store.stats().sizeBytes;
  store.promoteToCold();
  const after = store.stats().sizeBytes;
  for (let size = before; size <= after; size++) {
    const cut = scratchPath();
    copyFileSync(path, cut);
    truncateSync(cut, size);
    expect(countsOf(open(cut))).toEqual(size < after ? [2, 2] : [0, 4]);
  }
});

test('promotes by itself at hotLimit, and each tier keeps its recall and its saved index', async () => {
  const path = scratchPath();
  const [vectors, queries] = [sampleVectors(29_000, 32), sampleVectors(40, 32, 2)];
  let store = open(path, { dimensions: 32, hotLimit: 10_000 });
  await store.insertBatch({ ids: idsFor(10_000), vectors: vectors.slice(0, 10_000) });
  expect(countsOf(store)).toEqual([0, 10_000]);
  for (let row = 10_000; row < vectors.length; row++) store.insert(String(row), vectors[row]);
  await store.buildIndex();
  store.close();

  store = open(path, { dimensions: 32 });
  expect(store.stats()).toMatchObject({ hotCount: 9000, coldCount: 20_000, pending: 0 });
  const tier = (call) => ({ metric: store.metric, search: (query) => store[call](query) });
  expect(recallOf(tier('searchHot'), vectors, queries, {}, (row) => row >= 20_000)).toBeGreaterThanOrEqual(0.95);
  expect(recallOf(tier('searchCold'), vectors, queries, {}, (row) => row < 20_000)).toBeGreaterThanOrEqual(0.93);
  expect(recallOf(store, vectors, queries)).toBeGreaterThanOrEqual(0.95);
  expect(store.stats().scanned).toBeLessThan(2500);

  store.promoteToCold();
  await store.buildIndex();
  store.close();
  store = open(path, { dimensions: 32 });
  expect(store.stats()).toMatchObject({ hotCount: 0, pending: 0 });
});
