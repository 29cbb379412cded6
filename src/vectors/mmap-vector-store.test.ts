import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { f16round } from '@petamoriken/float16';
import { describe, expect, test, vi } from 'vitest';
import { runScript, scriptArguments, succeed } from '../../test/support/processes.js';
import { closedAfterTest, codeOf, errorOf, flipByte, scratchPath } from '../../test/support/scratch.js';
import { idsFor, recallOf, sampleVectors, trueDistance } from '../../test/support/vectors.js';
import { MmapVectorStore } from '../index.js';

const open = (path, options = {}) => closedAfterTest(MmapVectorStore.open(path, options));
const flat = (vectors) => new Float32Array(Buffer.concat(vectors.map((row) => new Uint8Array(row.buffer))).buffer);
const VECTORS = sampleVectors(12_000, 300);
const QUERIES = sampleVectors(20, 300, 2);

async function loaded(path, options = {}) {
  const store = open(path, { dimensions: 300, ...options });
  await store.insertBatch({ ids: idsFor(VECTORS.length), vectors: flat(VECTORS) });
  return store;
}

test.each([0, 10, 1e12])('grows by itself from an initialCapacity of %d', async (initialCapacity) => {
  const store = await loaded(scratchPath(), { initialCapacity });
  expect([store.size, store.get('11999').vector, await store.verify()]).toEqual([
    12_000,
    VECTORS[11_999],
    { ok: true, problems: [] },
  ]);
});

test('the index waits for the first search, which is right all the same', async () => {
  const store = await loaded(scratchPath());
  await new Promise((resolve) => setTimeout(resolve, 100));
  expect(store.stats()).toMatchObject({ index: 'hnsw', pending: 12_000 });
  expect(store.search(VECTORS[77])[0].id).toBe('77');
  await vi.waitFor(() => expect(store.stats().pending).toBe(0), 60_000);
});

test('a checkpoint saves the index as it stands, and a crash keeps what came after too', async () => {
  const path = scratchPath();
  const body = `
    const store = MmapVectorStore.open(args[0], { dimensions: 64, metric: 'euclidean' });
    const batch = (first) => ({ ids: Array.from({ length: 11000 }, (_, row) => String(first + row)), vectors: Float32Array.from({ length: 11000 * 64 }, (_, at) => first + (at >> 6)) });
    await store.insertBatch(batch(0));
    await store.checkpoint();
    await store.insertBatch(batch(11000));
    process.kill(process.pid, 'SIGKILL');`;
  expect(() => runScript(body, [path])).toThrow('failed');
  expect(existsSync(`${path}.graph.idx`)).toBe(true);
  const store = open(path);
  const nearest = [5, 21_999].map((value) => store.search(Array(64).fill(value))[0].id);
  expect([store.size, nearest]).toEqual([22_000, ['5', '21999']]);
});

describe('float16', () => {
  test('halves the file, and measures distances from the rounded vectors', async () => {
    const path = scratchPath();
    (await loaded(path, { precision: 'float16', metric: 'euclidean' })).close();
    expect(statSync(path).size).toBeLessThan(0.54 * 12_000 * 300 * 4);
    const store = open(path);
    await store.compact();
    await store.buildIndex();
    const rounded = VECTORS.map((vector) => vector.map(f16round));
    // The first row went through the addon's blocks, and the last on its own.
    for (const row of [0, 11_999]) expect(store.get(String(row)).vector).toEqual(rounded[row]);
    const [hit] = store.search(QUERIES[0]);
    expect(hit.distance).toBeCloseTo(trueDistance('euclidean', QUERIES[0], rounded[hit.id]), 3);
    expect([store.precision, recallOf(store, rounded, QUERIES) >= 0.97]).toEqual(['float16', true]);
  });

  test('is stored alike without the addon', () => {
    const body = `
      const store = MmapVectorStore.open(args[0], { dimensions: 3, precision: 'float16' });
      store.insert(args[1], [0.1, -2049, 1e-7]);
      console.log(JSON.stringify([[...store.get('first').vector], store.search([0, -1, 0]).length]));`;
    const path = scratchPath();
    const stored = [0.1, -2049, 1e-7].map(f16round);
    expect(JSON.parse(runScript(body, [path, 'first'], { GRANARY_NATIVE: '0' }).stdout)).toEqual([stored, 1]);
    expect(JSON.parse(runScript(body, [path, 'second']).stdout)).toEqual([stored, 2]);
  });

  test.each([
    [[1, 70_000], '65504'],
    [[1e-9, 0], 'all zeros once it is rounded'],
  ])('refuses %j, which it cannot hold', async (vector, cause) => {
    const store = open(scratchPath(), { dimensions: 2, precision: 'float16' });
    expect(errorOf(() => store.insert('a', vector)).message).toContain(cause);
    const vectors = Float32Array.from({ length: 1000 }, (_, at) => (at >> 1 === 200 ? vector[at % 2] : 1));
    await expect(store.insertBatch({ ids: idsFor(500), vectors })).rejects.toThrow(new RegExp(`ow 200.*${cause}`));
    expect(store.size).toBe(0);
  });

  test('is fixed once the store is created', () => {
    const path = scratchPath();
    open(path, { dimensions: 2 }).close();
    expect(codeOf(() => open(path, { precision: 'float16' }))).toBe('OPTION_CONFLICT');
  });
});

describe('a mapped index', () => {
  async function saved() {
    const path = scratchPath();
    const store = await loaded(path);
    await store.buildIndex();
    const answers = QUERIES.map((query) => store.search(query, { ef: 10 }));
    store.close();
    return { path, answers };
  }

  test.runIf(process.platform === 'linux')('answers as before, takes more vectors, and is saved again', async () => {
    const { path, answers } = await saved();
    const store = open(path);
    expect(readFileSync('/proc/self/maps', 'utf8')).toContain(`${path}.graph.idx`);
    expect(QUERIES.map((query) => store.search(query, { ef: 10 }))).toEqual(answers);
    const all = [...VECTORS, ...sampleVectors(20_000, 300, 3)];
    for (const first of [12_000, 15_000, 22_000]) {
      await store.insertBatch({ ids: idsFor(32_000).slice(first), vectors: all.slice(first) });
      store.search(QUERIES[0]);
    }
    await store.buildIndex();
    store.close();
    const again = open(path);
    expect([again.stats().pending, recallOf(again, all, QUERIES) >= 0.97]).toEqual([0, true]);
    expect(readdirSync(dirname(path)).sort()).toEqual(['store.gr', 'store.gr.graph.idx', 'store.gr.keys.idx']);
  });

  test('that proves damaged after it was opened is dropped and rebuilt', async () => {
    const { path } = await saved();
    flipByte(`${path}.graph.idx`, statSync(`${path}.graph.idx`).size - 3_000_000);
    const store = open(path);
    await vi.waitFor(() => expect(store.stats().pending).toBeGreaterThan(0), 30_000);
    await store.buildIndex();
    store.close();
    const again = open(path);
    expect([again.stats().pending, recallOf(again, VECTORS, QUERIES) >= 0.97]).toEqual([0, true]);
  });
});

test('a full disk is an error, and the store goes on with all that it acknowledged', async () => {
  const path = scratchPath();
  const body = `
    const store = MmapVectorStore.open(args[0], { dimensions: 768, initialCapacity: 100000, indexThreshold: 1000, efConstruction: 8 });
    const vectors = Float32Array.from({ length: 1500 * 768 }, Math.random);
    let count = 0;
    try {
      for (;; count += 1500) await store.insertBatch({ ids: Array.from({ length: 1500 }, (_, row) => String(count + row)), vectors });
    } catch (error) {
      await store.buildIndex();
      console.log(JSON.stringify([error.code, count, store.size, store.search(vectors.subarray(0, 768))[0].distance]));
    }
    store.close();`;
  const limited = ['-c', 'ulimit -f 40000; exec "$@"', 'bash', process.execPath, ...scriptArguments(body, [path])];
  expect(JSON.parse(succeed('bash', limited).stdout)).toEqual(['DISK_FULL', 12_000, 12_000, 0]);
  const store = open(path);
  expect([store.size, (await store.verify()).ok]).toEqual([12_000, true]);
});
