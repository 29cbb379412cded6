import { statSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { closedAfterTest, codeOf, scratchPath } from '../../test/support/scratch.js';
import { idsFor, recallOf, sampleVectors, seededRandom } from '../../test/support/vectors.js';
import { CascadeIndex } from '../index.js';

// With one thread, a build comes out the same on every run.
vi.stubEnv('GRANARY_THREADS', '1');

const COUNT = 20_000;
const PRESETS = { small: 0.95, large: 0.95, highRecall: 0.99, fastSearch: 0.9 };
const { normal } = seededRandom(3);
const noise = (count) => Array.from({ length: count }, () => Float32Array.from({ length: 24 }, normal));
const EASY = { vectors: sampleVectors(COUNT, 24), queries: sampleVectors(200, 24, 2) };
const HARD = { vectors: noise(COUNT), queries: noise(200) };

async function built(vectors, options, path = scratchPath()) {
  const index = closedAfterTest(CascadeIndex.open(path, { dimensions: 24, ...options }));
  await index.insertBatch({ ids: idsFor(vectors.length), vectors });
  await index.buildIndex();
  return index;
}

describe.each(Object.keys(PRESETS))('the preset %s', (preset) => {
  test('reaches its recall on easy and hard data, and works harder only for the hard', async () => {
    const scanned = [];
    for (const { vectors, queries } of [EASY, HARD]) {
      const index = await built(vectors, { preset });
      expect(recallOf(index, vectors, queries)).toBeGreaterThanOrEqual(PRESETS[preset]);
      scanned.push(queries.reduce((sum, query) => sum + (index.search(query), index.stats().scanned), 0) / 200);
    }
    expect(scanned[0]).toBeLessThan(scanned[1] / 1.5);
    expect(scanned[1]).toBeLessThan(COUNT / 3);
  });
});

test('ef overrides the preset', async () => {
  const index = await built(HARD.vectors, { preset: 'small' });
  expect(recallOf(index, HARD.vectors, HARD.queries, { ef: 10 })).toBeLessThan(0.9);
  expect(recallOf(index, HARD.vectors, HARD.queries, { ef: 400 })).toBeGreaterThan(0.99);
});

test('the preset is kept, and another one rebuilds the index', async () => {
  const path = scratchPath();
  expect(codeOf(() => CascadeIndex.open(path, { dimensions: 24, preset: 'huge' }))).toBe('INVALID_ARGUMENT');
  (await built(EASY.vectors, { preset: 'small' }, path)).close();
  const smallBytes = statSync(`${path}.graph.idx`).size;
  const same = CascadeIndex.open(path);
  expect([same.preset, same.stats().pending]).toEqual(['small', 0]);
  same.close();
  const other = CascadeIndex.open(path, { preset: 'highRecall' });
  await other.buildIndex();
  other.close();
  expect(statSync(`${path}.graph.idx`).size).toBeGreaterThan(smallBytes);
});
