import { copyFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { closedAfterTest, codeOf, scratchPath } from '../../test/support/scratch.js';
import { idsFor, recallOf, sampleVectors } from '../../test/support/vectors.js';
import { GravityWellIndex } from '../index.js';

const COUNT = 20_000;
const VECTORS = sampleVectors(COUNT, 32);
const QUERIES = sampleVectors(40, 32, 2);
const open = (path = scratchPath(), options = {}) =>
  closedAfterTest(GravityWellIndex.open(path, { dimensions: 32, metric: 'euclidean', ...options }));

async function stream(index, vectors, first = 0) {
  vectors.forEach((vector, row) => index.insert(String(first + row), vector));
  await index.buildIndex();
}

test('learns wells from the first vectors, and nprobe trades the share scanned for recall', async () => {
  const index = open();
  await stream(index, VECTORS);
  const [narrow, usual, all] = [1, undefined, 1e9].map((nprobe) => ({
    recall: recallOf(index, VECTORS, QUERIES, { nprobe }),
    share: index.stats().scanned / COUNT,
  }));
  expect(index.stats().wells).toBeGreaterThan(300);
  expect([narrow.recall < 0.8, narrow.share < 0.01]).toEqual([true, true]);
  expect([usual.recall >= 0.98, usual.share < 0.2]).toEqual([true, true]);
  expect(all).toEqual({ recall: 1, share: 1 });
  expect(index.search(QUERIES[0], { nprobe: 1, k: 500 }).length).toBe(500);
  index.searchHybrid({ vector: QUERIES[0], text: '' }, { nprobe: 1e9 });
  expect(index.stats().scanned).toBe(COUNT);
  expect(codeOf(() => index.search(QUERIES[0], { nprobe: 0 }))).toBe('INVALID_ARGUMENT');
});

test('initialize stores no vectors, and its wells travel with the file', async () => {
  const [path, moved] = [scratchPath(), scratchPath()];
  const index = open(path);
  await index.initialize(sampleVectors(5000, 32, 3));
  const { wells } = index.stats();
  expect([index.size, index.search(QUERIES[0]), wells > 100]).toEqual([0, [], true]);
  await index.compact();
  index.close();
  copyFileSync(path, moved);
  const again = open(moved);
  expect(again.stats()).toMatchObject({ index: 'wells', wells });
  await stream(again, VECTORS);
  expect(recallOf(again, VECTORS, QUERIES)).toBeGreaterThanOrEqual(0.96);
});

test('initialize on a store in use keeps its vectors, even with a sample unlike them', async () => {
  const index = open();
  await stream(index, VECTORS);
  await index.initialize(sampleVectors(3000, 32, 3).map((vector) => vector.map((value) => value / 3 + 4)));
  await index.buildIndex();
  expect([index.size, recallOf(index, VECTORS, QUERIES) >= 0.97]).toEqual([COUNT, true]);
});

test.each([
  [[], 'at least one'],
  [[VECTORS[0], [1, 2]], 'ow 1'],
])('a bad sample is refused, and changes nothing', async (sample, cause) => {
  const index = open();
  const before = index.stats();
  await expect(index.initialize(sample)).rejects.toMatchObject({
    code: 'INVALID_VECTOR',
    message: expect.stringContaining(cause),
  });
  expect(index.stats()).toEqual(before);
});

test('the wells follow a stream that drifts, and keep their share small', async () => {
  const drifted = (vector, row) => vector.map((value, at) => value + (row / COUNT) * 20 * Math.sin(at));
  const index = open();
  await index.initialize(VECTORS.slice(0, 2000));
  const vectors = VECTORS.map(drifted);
  await stream(index, vectors);
  for (const row of [0, COUNT]) {
    const queries = QUERIES.map((query) => drifted(query, row));
    expect(recallOf(index, vectors, queries, { nprobe: 60 })).toBeGreaterThanOrEqual(0.97);
    expect(index.stats().scanned).toBeLessThan(COUNT / 10);
  }
});

test('thousands of equal vectors do not stall it', async () => {
  const index = open();
  await index.insertBatch({ ids: idsFor(COUNT), vectors: Array(COUNT).fill(VECTORS[0]) });
  await stream(index, VECTORS.slice(1, 100), COUNT);
  expect(index.search(VECTORS[50], { k: 1 })[0].distance).toBe(0);
});
