import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { VectorStore } from '../../src/index.js';
import { closedAfterTest, scratchPath } from '../support/scratch.js';
import { idsFor, sampleVectors } from '../support/vectors.js';

test('a store larger than 4 GiB saves, opens and searches', async () => {
  const path = scratchPath();
  const [vectors, text] = [sampleVectors(11_000, 64), 'x'.repeat(400_000)];
  const store = VectorStore.open(path, { dimensions: 64 });
  await store.insertBatch({ ids: idsFor(11_000), vectors, texts: vectors.map(() => text) });
  await store.buildIndex();
  store.close();
  expect(statSync(path).size).toBeGreaterThan(2 ** 32);

  const reopened = closedAfterTest(VectorStore.open(path));
  expect(reopened.stats()).toMatchObject({ count: 11_000, index: 'hnsw', pending: 0 });
  reopened.insert(
    '0',
    vectors[0].map((value) => -value),
  );
  for (const row of [1, 6000, 10_999]) {
    const [hit] = reopened.search(
      vectors[row].map((value) => value * 2),
      { k: 1, ef: 20 },
    );
    expect([hit.id, hit.text.length]).toEqual([String(row), text.length]);
  }
  expect(await reopened.verify()).toEqual({ ok: true, problems: [] });
});
