import { existsSync, readdirSync, statSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { hnswlibEngine } from '../../integrations/hnswlib/index.js';
import { VectorStore } from '../../src/index.js';
import { ROOT, runScript, succeed } from '../support/processes.js';
import { closedAfterTest, flipByte, scratchPath } from '../support/scratch.js';
import { idsFor, recallOf, sampleVectors, trueDistance, trueNearest } from '../support/vectors.js';

const DIMENSIONS = 24;
const COUNT = 4000;
const vectors = sampleVectors(COUNT, DIMENSIONS);
const queries = sampleVectors(30, DIMENSIONS, 2);
const idsOf = (hits) => hits.map((hit) => hit.id);

function open(path, options = {}) {
  const settings = { dimensions: DIMENSIONS, indexThreshold: 500, engine: hnswlibEngine(), ...options };
  return closedAfterTest(VectorStore.open(path, settings));
}

async function filled(path, options = {}) {
  const store = open(path, options);
  await store.insertBatch({ ids: idsFor(COUNT), vectors, metadata: vectors.map((_, row) => ({ row })) });
  await store.buildIndex();
  return store;
}

/** Whether a search that is too narrow to be right misses something, as only a walk of the graph can. */
const walks = (store) => recallOf(store, vectors, queries, { ef: 1 }) < 1;

test.each(['cosine', 'euclidean', 'dot'])('%s: the graph finds neighbours, with true distances', async (metric) => {
  const store = await filled(':memory:', { metric });
  expect(store.stats()).toMatchObject({ index: 'hnsw', pending: 0 });
  expect(recallOf(store, vectors, queries)).toBeGreaterThan(0.95);
  expect(walks(store)).toBe(true);
  for (const { id, distance } of store.search(queries[0]))
    expect(distance).toBeCloseTo(trueDistance(metric, queries[0], vectors[id]), 3);
  for (const query of queries)
    expect(idsOf(store.search(query, { ef: 1, exact: true }))).toEqual(idsOf(trueNearest(metric, vectors, query, 10)));
  expect(await store.searchBatch(queries)).toEqual(queries.map((query) => store.search(query)));
  expect(store.search(queries[0], { k: COUNT + 1 }).length).toBe(COUNT);
});

test('a filter gets k hits that match, however few match', async () => {
  const store = await filled(':memory:');
  for (const matching of [3600, 2400, 200, 10, 3]) {
    const filter = { row: { $lt: matching } };
    // So narrow a search walks the graph for the filters that match most.
    const hits = store.search(queries[0], { filter, ef: 10 });
    expect(hits.map((hit) => hit.metadata.row < matching)).toEqual(Array(Math.min(10, matching)).fill(true));
    if (matching >= 10)
      expect(recallOf(store, vectors, queries, { filter, ef: 20 }, (row) => row < matching)).toBeGreaterThan(0.9);
  }
});

test('inserts, upserts and deletions show at once, and stay so when the build has caught up', async () => {
  const store = await filled(':memory:');
  const [nearest, second] = idsOf(store.search(queries[0]));
  store.insert('new', queries[1], { metadata: { row: -1 } });
  store.insert(nearest, queries[2]);
  store.delete(second);
  store.insert('brief', queries[0]);
  store.delete('brief');
  for (const pending of [3, 0]) {
    expect(store.stats().pending).toBe(pending);
    expect([store.search(queries[1])[0].id, store.search(queries[2])[0].id]).toEqual(['new', nearest]);
    expect(idsOf(store.search(queries[1], { ef: 10, filter: { row: { $gte: 0 } } }))).not.toContain('new');
    expect(idsOf(store.search(queries[0])).filter((id) => [nearest, second, 'brief'].includes(id))).toEqual([]);
    await store.buildIndex();
  }
});

test('recall holds when half is deleted and inserted again, and when nearly all is deleted', async () => {
  const store = await filled(':memory:');
  for (let round = 0; round < 3; round++) {
    const rows = vectors.map((_, row) => row).filter((row) => row % 2 === round % 2);
    store.delete(rows.map(String));
    await store.insertBatch({ ids: rows.map(String), vectors: rows.map((row) => vectors[row]) });
    await store.buildIndex();
  }
  expect(recallOf(store, vectors, queries)).toBeGreaterThan(0.95);
  store.delete(idsFor(COUNT).slice(12));
  expect(recallOf(store, vectors, queries, {}, (row) => row < 12)).toBe(1);
});

test('many copies of a vector cost no recall, and each is found, filtered and deleted by itself', async () => {
  const path = scratchPath();
  const all = Array.from({ length: 3 * COUNT }, (_, row) => vectors[row % 3 === 0 ? row / 3 : row % 5]);
  let store = open(path);
  await store.insertBatch({ ids: idsFor(all.length), vectors: all, metadata: all.map((_, row) => ({ row })) });
  await store.buildIndex();
  const lost = vectors.filter((vector) => store.search(vector, { k: 1 })[0].distance > 1e-5);
  expect(lost.length).toBeLessThan(COUNT / 200);

  const copies = idsFor(all.length).filter((id) => all[id] === vectors[0]);
  store.delete(copies.slice(0, 5));
  for (let opening = 0; opening < 2; opening++) {
    const hits = store.search(vectors[0], { k: 20, filter: { row: { $gte: 100 } } });
    expect(hits.filter(({ id }) => copies.includes(id) && Number(id) >= 100).length).toBe(20);
    store.close();
    store = open(path);
  }
  store.delete(copies.slice(0, -1));
  expect(store.search(vectors[0])[0].id).toBe(copies.at(-1));
});

test('the build leaves the event loop free, and a signal ends the wait for it', async () => {
  const store = open(':memory:');
  await store.insertBatch({ ids: idsFor(COUNT), vectors });
  await expect(store.buildIndex({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORTED' });
  const backlogs = new Set();
  const watcher = setInterval(() => backlogs.add(store.stats().pending), 0);
  await store.buildIndex().finally(() => clearInterval(watcher));
  expect(backlogs.size).toBeGreaterThan(2);
});

describe('the saved graph', () => {
  test('spares a rebuild, also after later writes and a compaction', async () => {
    const path = scratchPath();
    const store = await filled(path);
    const hits = queries.map((query) => store.search(query, { ef: 1 }));
    store.close();
    expect(readdirSync(dirname(path)).sort()).toEqual(['store.gr', 'store.gr.hnswlib.idx']);
    const reopened = open(path);
    expect(reopened.stats()).toMatchObject({ index: 'hnsw', pending: 0 });
    expect(queries.map((query) => reopened.search(query, { ef: 1 }))).toEqual(hits);

    reopened.delete(idsFor(300));
    await reopened.insertBatch({ ids: idsFor(30, 'q'), vectors: queries.map((query) => query.map((value) => -value)) });
    await reopened.compact();
    await reopened.buildIndex();
    reopened.close();
    const compacted = open(path);
    expect(compacted.stats()).toMatchObject({ count: COUNT - 270, pending: 0 });
    expect(recallOf(compacted, vectors, queries, {}, (row) => row >= 300)).toBeGreaterThan(0.95);
    expect(compacted.search(queries[4].map((value) => -value))[0].id).toBe('q4');
  });

  test('lets a build that was stopped go on', async () => {
    const path = scratchPath();
    const store = open(path);
    await store.insertBatch({ ids: idsFor(COUNT), vectors });
    const stopper = new AbortController();
    const onProgress = ({ done }) => done > 500 && stopper.abort();
    await store.buildIndex({ signal: stopper.signal, onProgress }).catch(() => {});
    const { pending } = store.stats();
    store.close();
    const reopened = open(path);
    expect(reopened.stats().pending).toBe(pending);
    await reopened.buildIndex();
    expect(recallOf(reopened, vectors, queries)).toBeGreaterThan(0.95);
  });

  test('is written while the store is open', async () => {
    const path = scratchPath();
    await filled(path);
    await expect.poll(() => existsSync(`${path}.hnswlib.idx`), { timeout: 60_000 }).toBe(true);
    expect(open(path, { readOnly: true }).stats()).toMatchObject({ index: 'hnsw', pending: 0 });
  });

  test.each([
    ['damaged', (saved) => flipByte(saved, statSync(saved).size - 5000)],
    ['cut short', (saved) => truncateSync(saved, statSync(saved).size - 1)],
  ])('is built again when %s', async (_, harm) => {
    const path = scratchPath();
    (await filled(path)).close();
    harm(`${path}.hnswlib.idx`);
    const store = open(path);
    expect(store.stats().pending).toBe(COUNT);
    expect(recallOf(store, vectors, queries)).toBe(1);
  });

  test("stays beside Granary's own, and takes in what was written without the engine", async () => {
    const path = scratchPath();
    (await filled(path)).close();
    const plain = open(path, { engine: undefined });
    plain.insert('0', queries[0]);
    await plain.buildIndex();
    plain.close();
    const store = open(path);
    expect(store.stats().pending).toBe(1);
    expect(store.search(queries[0])[0].id).toBe('0');
    expect(store.search(vectors[0])[0].id).not.toBe('0');
  });
});

test("a reader follows the writer's commits and compaction, and keeps its graph", async () => {
  const path = scratchPath();
  (await filled(path)).close();
  const [writer, reader] = [open(path, { engine: undefined }), open(path, { readOnly: true })];
  writer.delete(idsFor(100));
  writer.insert(
    'new',
    queries[0].map((value) => -value),
  );
  expect(reader.stats()).toMatchObject({ count: COUNT - 99, pending: 1 });
  await writer.compact();
  expect(reader.stats().pending).toBeLessThanOrEqual(1);
  await reader.buildIndex();
  expect(reader.search(queries[0].map((value) => -value))[0].id).toBe('new');
  expect(recallOf(reader, vectors, queries, {}, (row) => row >= 100)).toBeGreaterThan(0.95);
});

test('without the addon, the graph is still built, saved and loaded', async () => {
  const script = `
    const { hnswlibEngine } = await import(${JSON.stringify(pathToFileURL(join(ROOT, 'dist/esm/hnswlib.js')))});
    const store = VectorStore.open(args[0], { dimensions: 2, metric: 'euclidean', indexThreshold: 10, engine: hnswlibEngine() });
    const { index, pending } = store.stats();
    if (store.size === 0) for (let row = 0; row < 2000; row++) store.insert(String(row), [row % 50, row / 50]);
    await store.buildIndex();
    console.log(runtimeInfo().native, index, pending, store.search([7, 1.1], { k: 1 })[0].id);
    store.close();`;
  const path = scratchPath();
  const outputs = [0, 1].map(() => runScript(script, [path], { GRANARY_NATIVE: '0' }).stdout);
  expect(outputs).toEqual(['false exact 0 57\n', 'false hnsw 0 57\n']);
});

test('under require, the entry points share their errors and their one warning', () => {
  const script = `
    const { GranaryError, VectorStore } = require('granarydb');
    const { hnswlibEngine, inspectHnswlib } = require('granarydb/hnswlib');
    VectorStore.open(':memory:', { dimensions: 2 }).insert('a', [1, 2]);
    VectorStore.open(':memory:', { dimensions: 2, engine: hnswlibEngine() }).insert('a', [1, 2]);
    inspectHnswlib('absent').catch((error) => console.log(error.constructor === GranaryError, error.code));`;
  const { stdout, stderr } = succeed(process.execPath, ['--input-type=commonjs', '-e', script], {
    cwd: ROOT,
    env: { GRANARY_NATIVE: '0' },
  });
  expect(stdout).toBe('true NOT_FOUND\n');
  expect(stderr.match(/GRANARY_NO_ADDON/g)).toHaveLength(1);
});
