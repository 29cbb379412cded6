import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HNSWLib } from '@langchain/community/vectorstores/hnswlib';
import { Document } from '@langchain/core/documents';
import hnswlib from 'hnswlib-node';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { hnswlibEngine, importHnswlib, inspectHnswlib } from '../../integrations/hnswlib/index.js';
import { GranaryError, VectorStore } from '../../src/index.js';
import { closedAfterTest, scratchFolder, scratchPath } from '../support/scratch.js';
import { sampleVectors, seededRandom } from '../support/vectors.js';

const DIMENSIONS = 13;
const vectors = sampleVectors(3000, DIMENSIONS);
const [query] = sampleVectors(1, DIMENSIONS, 2);
const newStore = (options = {}) =>
  closedAfterTest(VectorStore.open(':memory:', { dimensions: DIMENSIONS, ...options }));

/** Row r has the label 10r + 1, and every seventh is deleted. */
function savedIndex(count, space = 'l2', rows = vectors) {
  const index = new hnswlib.HierarchicalNSW(space, DIMENSIONS);
  index.initIndex(count + 5, 4);
  rows.slice(0, count).forEach((vector, row) => index.addPoint([...vector], 10 * row + 1));
  for (let row = 0; row < count; row += 7) index.markDelete(10 * row + 1);
  const path = scratchPath('saved.bin');
  index.writeIndexSync(path);
  return { index, path };
}

async function refusalOf(path, store = newStore(), options = {}) {
  const { sequence } = store.stats();
  const error = await importHnswlib(store, path, options).catch((failure) => failure);
  expect(error).toBeInstanceOf(GranaryError);
  expect(store.stats().sequence).toBe(sequence);
  return `${error.code}: ${error.message}`;
}

describe('an index file', () => {
  test.each([
    ['l2', 'euclidean', (distance) => distance ** 2],
    ['ip', 'dot', (distance) => 1 + distance],
    ['cosine', 'cosine', (distance) => distance],
  ])('in the space %s gives the vectors and answers that hnswlib has', async (space, metric, toHnswlib) => {
    const { index, path } = savedIndex(3000, space);
    expect(await inspectHnswlib(path)).toEqual({ dimensions: DIMENSIONS, count: 2571, deleted: 429 });
    const store = newStore({ metric });
    expect(await importHnswlib(store, path)).toEqual({ imported: 2571, deleted: 429 });
    expect([store.size, store.has('71')]).toEqual([2571, false]);
    for (const id of store.ids()) expect([...store.get(id).vector]).toEqual(index.getPoint(Number(id)));
    index.setEf(3000);
    const { neighbors, distances } = index.searchKnn([...query], 5);
    expect(store.search(query, { k: 5 }).map(({ id, distance }) => [id, toHnswlib(distance)])).toEqual(
      neighbors.map((label, rank) => [String(label), expect.closeTo(distances[rank], 3)]),
    );
  });

  test('may be empty, a brute-force index, or have labels of 64 bits', async () => {
    expect(await importHnswlib(newStore(), savedIndex(0).path)).toEqual({ imported: 0, deleted: 0 });

    const [flat, flatPath, store] = [new hnswlib.BruteforceSearch('l2', DIMENSIONS), scratchPath(), newStore()];
    flat.initIndex(9);
    for (const label of [0, 1, 2]) flat.addPoint([...vectors[label]], label);
    flat.removePoint(0);
    flat.writeIndexSync(flatPath);
    await importHnswlib(store, flatPath);
    expect([[...store.ids()], store.get('2').vector]).toEqual([['1', '2'], vectors[2]]);

    // Only Python can give such labels.
    const { path } = savedIndex(2);
    const bytes = readFileSync(path);
    bytes.writeBigUInt64LE(2n ** 64n - 3n, 96 + 2 * Number(bytes.readBigUInt64LE(24)) - 8);
    writeFileSync(path, bytes);
    await importHnswlib(store, path);
    expect(store.get('18446744073709551613').vector).toEqual(vectors[1]);
  });

  test('takes ids, metadata and text from map, and replaces entries only when asked', async () => {
    const [{ path }, store] = [savedIndex(4), newStore()];
    const map = (_, label) => (label === '21' ? null : { id: `doc ${label}`, metadata: { label }, text: 'words' });
    expect(await importHnswlib(store, path, { map })).toEqual({ imported: 2, deleted: 1 });
    expect(store.get('doc 31')).toEqual({ id: 'doc 31', vector: vectors[3], metadata: { label: '31' }, text: 'words' });
    expect(await refusalOf(path, store, { map })).toMatch(/^ALREADY_EXISTS.*"doc 11".*overwrite/);
    await importHnswlib(store, path, { map: (_, label) => ({ id: `doc ${label}` }), overwrite: true });
    expect([store.size, store.get('doc 31').text]).toEqual([3, undefined]);
    expect(await refusalOf(path, store, { map: () => ({ id: 'x' }) })).toMatch(/labels 11 and 21/);
    expect(await refusalOf(path, store, { map: () => {} })).toMatch(/^INVALID_ARGUMENT.*label 11/);
  });

  test('reports progress to the end, and writes nothing if stopped before or after the reading', async () => {
    const { path } = savedIndex(3000);
    const reports = [];
    await importHnswlib(newStore(), path, { onProgress: (progress) => reports.push(progress) });
    expect(reports.at(-1)).toEqual({ done: 3000, total: 3000 });
    expect(reports).toEqual(reports.toSorted((a, b) => a.done - b.done));
    expect(await refusalOf(path, newStore(), { signal: AbortSignal.abort() })).toMatch(/^ABORTED/);
    const stopper = new AbortController();
    const onProgress = ({ done }) => done >= 1500 && stopper.abort();
    expect(await refusalOf(path, newStore(), { signal: stopper.signal, onProgress })).toMatch(/^ABORTED/);
  });

  test('that is cut anywhere, too long, foreign or absent is refused', async () => {
    const { path } = savedIndex(12);
    const [bytes, store] = [readFileSync(path), newStore()];
    for (let length = 0; length < bytes.length; length++) {
      writeFileSync(path, bytes.subarray(0, length));
      expect(await refusalOf(path, store)).toMatch(length < 96 ? /^UNSUPPORTED_FORMAT/ : /^CORRUPT.*ends before/);
    }
    writeFileSync(path, Buffer.concat([bytes, bytes]));
    expect(await refusalOf(path)).toMatch(/^CORRUPT.*other data follows/);
    for (const foreign of [Buffer.alloc(5000), Buffer.alloc(5000, 255), readFileSync(import.meta.filename)]) {
      writeFileSync(path, foreign);
      expect(await refusalOf(path)).toMatch(/^UNSUPPORTED_FORMAT.*not an hnswlib index/);
    }
    expect(await refusalOf(`${path}2`)).toMatch(/^NOT_FOUND/);
    expect(await refusalOf(undefined)).toMatch(/^INVALID_ARGUMENT/);
  });

  test('with any byte changed is read or refused, never a crash', async () => {
    const { path } = savedIndex(6);
    const [bytes, random] = [readFileSync(path), seededRandom(1)];
    for (let at = 0; at < bytes.length; at++) {
      writeFileSync(path, Buffer.from(bytes).fill(1 + 255 * random.uniform(), at, at + 1));
      const store = newStore();
      await importHnswlib(store, path).catch((error) =>
        expect([error instanceof GranaryError, store.size], error.stack).toEqual([true, 0]),
      );
      store.close();
    }
  });

  test('names a vector that the store cannot take, and the dimensions that it needs', async () => {
    const { path } = savedIndex(3, 'l2', [vectors[0], vectors[1], new Float32Array(DIMENSIONS)]);
    expect(await refusalOf(path)).toMatch(/^INVALID_VECTOR: At the element with label 21: The vector is all zeros/);
    expect(await refusalOf(path, newStore({ dimensions: 2 }))).toMatch(/^OPTION_CONFLICT.*dimensions: 13/);
  });
});

describe("a folder from LangChain's HNSWLib", () => {
  const documents = vectors.map(
    (_, row) =>
      new Document({
        pageContent: `${row}: Cre\u0300me brûlée 穀物 🌾 "quoted", [a] {b} \\\r\n`.repeat(1 + (row % 3)),
        metadata: { row, loc: { lines: [row, null] } },
        id: row % 2 === 1 ? `own-${row}` : undefined,
      }),
  );

  async function savedFolder(count, space = 'cosine') {
    // Vectors are given, so no embeddings are asked for.
    const original = new HNSWLib(undefined, { space });
    const rows = vectors.slice(0, count).map((vector) => [...vector]);
    await original.addVectors(rows, documents.slice(0, count));
    const folder = scratchFolder();
    await original.save(folder);
    return { original, folder };
  }

  test.each([
    ['cosine', 'cosine'],
    ['l2', 'euclidean'],
    ['ip', 'dot'],
  ])('in the space %s brings its text, metadata and ids, and answers alike', async (space, metric) => {
    const { original, folder } = await savedFolder(3000, space);
    expect(await inspectHnswlib(folder)).toEqual({ dimensions: DIMENSIONS, metric, count: 3000, deleted: 0 });
    const store = newStore({ metric, engine: hnswlibEngine() });
    await importHnswlib(store, folder);
    documents.forEach(({ id, pageContent, metadata }, row) =>
      expect(store.get(id ?? String(row))).toMatchObject({ text: pageContent, metadata }),
    );
    original.index.setEf(3000);
    const expected = await original.similaritySearchVectorWithScore([...query], 5);
    expect(store.search(query, { k: 5 }).map((hit) => hit.text)).toEqual(expected.map(([hit]) => hit.pageContent));
  });

  test('is read after a load, a deletion and a second save', async () => {
    const { folder } = await savedFolder(3);
    const loaded = await HNSWLib.load(folder, undefined);
    loaded.index.markDelete(1);
    await loaded.save(folder);
    const store = newStore();
    expect(await importHnswlib(store, folder)).toEqual({ imported: 2, deleted: 1 });
    expect([...store.ids()]).toEqual(['0', '2']);
  });

  test.each([
    ['utf-8', true],
    ['utf-16le', true],
    ['utf-16be', false],
  ])('is read when an editor has indented its JSON and saved it as %s', async (encoding, addBOM) => {
    const [{ folder }, store] = [await savedFolder(3), newStore()];
    for (const path of [join(folder, 'args.json'), join(folder, 'docstore.json')]) {
      const text = `${JSON.stringify(JSON.parse(readFileSync(path, 'utf8')), null, 2)}\n`;
      writeFileSync(path, iconv.encode(text.replaceAll('\n', '\r\n'), encoding, { addBOM }));
    }
    await importHnswlib(store, folder);
    expect(store.get('own-1').text).toBe(documents[1].pageContent);
  });

  const edited = (change) => (text) => JSON.stringify(change(JSON.parse(text)));
  test.each([
    ['args.json', undefined, /^NOT_FOUND.*args\.json/],
    ['docstore.json', undefined, /^NOT_FOUND.*docstore\.json/],
    ['hnswlib.index', undefined, /^NOT_FOUND.*hnswlib\.index/],
    ['args.json', () => '', /^CORRUPT.*not JSON/],
    ['args.json', () => 'null', /"space" is undefined/],
    ['args.json', edited((args) => ({ ...args, numDimensions: 5 })), /"numDimensions" is 5/],
    ['args.json', edited((args) => ({ ...args, space: 'l2' })), /^OPTION_CONFLICT.*metric: 'euclidean'/],
    ['docstore.json', (text) => text.slice(0, -1), /cut short after 2 items/],
    ['docstore.json', (text) => text + text, /not one JSON array/],
    ['docstore.json', () => '{}', /not one JSON array/],
    ['docstore.json', () => '[1]', /item 0 is not a label and a document/],
    ['docstore.json', (text) => Buffer.from(text, 'latin1'), /not UTF-8/],
    ['docstore.json', edited((items) => items.slice(1)), /label 0 has no document/],
    ['docstore.json', edited((items) => [...items, ['3', items[0][1]]]), /label "3" has no vector/],
    ['docstore.json', edited((items) => [...items, items[0]]), /two documents/],
    ['docstore.json', (text) => text.replace('own-1', '2'), /^ALREADY_EXISTS.*labels 1 and 2/],
  ])('is refused for a bad %s (case %#)', async (name, change, message) => {
    const { folder } = await savedFolder(3);
    const path = join(folder, name);
    if (change) writeFileSync(path, change(readFileSync(path, 'utf8')));
    else rmSync(path);
    expect(await refusalOf(folder)).toMatch(message);
  });
});
