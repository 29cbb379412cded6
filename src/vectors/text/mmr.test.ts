import { expect, test } from 'vitest';
import { closedAfterTest, codeOf } from '../../../test/support/scratch.js';
import { idsFor, sampleVectors, trueDistance, trueNearest } from '../../../test/support/vectors.js';
import { VectorStore } from '../../index.js';

const SCORES = { cosine: (d) => 1 - d, euclidean: (d) => 1 / (1 + d), dot: (d) => -d };

test.each(Object.keys(SCORES))('chooses as the definition says, under the %s metric', async (metric) => {
  const [query, ...vectors] = sampleVectors(200, 8);
  const store = closedAfterTest(VectorStore.open(':memory:', { dimensions: 8, metric }));
  await store.insertBatch({ ids: idsFor(vectors.length), vectors });
  const score = (a, b) => SCORES[metric](trueDistance(metric, a, b));
  for (const lambda of [0, 0.5, 0.8]) {
    const pool = trueNearest(metric, vectors, query, 30).map((hit) => hit.id);
    const chosen = pool.splice(0, 1);
    const gain = (id) =>
      lambda * score(query, vectors[id]) -
      (1 - lambda) * Math.max(...chosen.map((other) => score(vectors[other], vectors[id])));
    while (chosen.length < 6) chosen.push(pool.sort((a, b) => gain(b) - gain(a)).shift());
    expect(store.searchMmr(query, { k: 6, fetchK: 30, lambda }).map((hit) => hit.id)).toEqual(chosen);
  }
  expect(store.searchMmr(query, { lambda: 1 })).toEqual(store.search(query));
});

test('passes over copies, and takes filters', () => {
  const store = closedAfterTest(VectorStore.open(':memory:', { dimensions: 2 }));
  expect(store.searchMmr([1, 0])).toEqual([]);
  store.insert('best', [1, 0.1]);
  store.insert('copy', [1, 0.11], { metadata: { copy: true } });
  store.insert('other', [1, -0.5]);
  const chosen = (options) => store.searchMmr([1, 0], options).map((hit) => hit.id);
  expect(chosen({ k: 2 })).toEqual(['best', 'other']);
  expect(chosen({ k: 2, fetchK: 1 })).toEqual(['best', 'copy']);
  expect([chosen({ k: 0 }), chosen({ filter: { copy: true } })]).toEqual([[], ['copy']]);
  for (const options of [{ lambda: 1.1 }, { lambda: NaN }, { fetchK: -1 }, { diversity: 1 }])
    expect(codeOf(() => chosen(options))).toBe('INVALID_ARGUMENT');
});
