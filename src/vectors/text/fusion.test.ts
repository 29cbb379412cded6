import { expect, test } from 'vitest';
import { closedAfterTest, codeOf } from '../../../test/support/scratch.js';
import { VectorStore } from '../../index.js';

// By vector the order is near, both, far, words. By text it is words, both.
const QUERY = { vector: [1], text: 'wheat' };

function openStore() {
  const store = closedAfterTest(VectorStore.open(':memory:', { dimensions: 1, metric: 'dot' }));
  store.insert('near', [5], { text: 'rye' });
  store.insert('both', [4], { text: 'winter wheat', metadata: { kept: true } });
  store.insert('far', [2], { metadata: { kept: true } });
  store.insert('words', [1], { text: 'wheat' });
  return store;
}

const scoresOf = (hits) => hits.map(({ id, score }) => [id, score]);

test('reciprocal ranks add up', () => {
  const store = openStore();
  const hits = store.searchHybrid(QUERY);
  expect(scoresOf(hits)).toEqual([
    ['both', 2 / 62],
    ['words', 1 / 64 + 1 / 61],
    ['near', 1 / 61],
    ['far', 1 / 63],
  ]);
  expect(hits[0]).toEqual({
    id: 'both',
    score: 2 / 62,
    distance: -2 / 62,
    metadata: { kept: true },
    text: 'winter wheat',
  });
  const options = { k: 2, fetchK: 1, rankConstant: 0, weights: { text: 3 } };
  expect(scoresOf(store.searchHybrid(QUERY, options))).toEqual([
    ['words', 3],
    ['both', 2],
  ]);
  expect(scoresOf(store.searchHybrid(QUERY, { filter: { kept: true } }))).toEqual([
    ['both', 2 / 61],
    ['far', 1 / 62],
  ]);
  expect(store.searchHybrid(QUERY, { scoreThreshold: 0.03 })).toHaveLength(2);
});

test('hits that tie share a rank', () => {
  const store = openStore();
  store.insert('twin', [5], { text: 'rye' });
  expect(scoresOf(store.searchHybrid({ vector: [1], text: 'rye' }, { k: 3 }))).toEqual([
    ['near', 2 / 61],
    ['twin', 2 / 61],
    ['both', 1 / 63],
  ]);
});

test('weighted scores are scaled from 0 to 1', () => {
  const store = openStore();
  const [words, both] = store.searchText('wheat');
  expect(scoresOf(store.searchHybrid(QUERY, { fusion: 'weighted', weights: { vector: 0.8, text: 0.2 } }))).toEqual([
    ['near', 0.8],
    ['both', expect.closeTo(0.8 * 0.75 + (0.2 * both.score) / words.score, 9)],
    ['far', 0.2],
    ['words', 0.2],
  ]);
  store.delete(['near', 'far', 'words']);
  expect(scoresOf(store.searchHybrid(QUERY, { fusion: 'weighted' }))).toEqual([['both', 2]]);
});

test('a side with no weight or no hits leaves the other', () => {
  const store = openStore();
  const idsFor = (query, options = {}) => store.searchHybrid(query, options).map((hit) => hit.id);
  expect(idsFor(QUERY, { weights: { vector: 0 } })).toEqual(['words', 'both']);
  expect(idsFor(QUERY, { weights: { text: 0 } })).toEqual(['near', 'both', 'far', 'words']);
  expect(idsFor({ vector: [1], text: '' })).toEqual(['near', 'both', 'far', 'words']);
});

test('bad queries and options are refused', () => {
  const store = openStore();
  for (const query of ['wheat', null, [1], { text: 'a' }, { vector: [1] }])
    expect(codeOf(() => store.searchHybrid(query))).toBe('INVALID_ARGUMENT');
  expect(codeOf(() => store.searchHybrid({ vector: [1, 2], text: 'a' }))).toBe('INVALID_VECTOR');
  const weights = [{ text: -1 }, { text: NaN }, { text: 0, vector: 0 }, { dense: 1 }, [1, 1]].map((weights) => ({
    weights,
  }));
  for (const options of [...weights, { fusion: 'sum' }, { fetchK: 0.5 }, { rankConstant: '1' }, { alpha: 1 }])
    expect(codeOf(() => store.searchHybrid(QUERY, options))).toBe('INVALID_ARGUMENT');
});
