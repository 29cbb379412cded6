import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { MmapVectorStore, VectorStore } from '../../../src/index.js';
import { documentsOf, SeededEmbeddings, textsOf } from '../../../test/support/embeddings.js';
import { writeFiles } from '../../../test/support/notes.js';
import { closedAfterTest, codeOf, errorOf, scratchFolder, scratchPath } from '../../../test/support/scratch.js';
import { GranaryLoader, GranaryVectorStore } from '../index.js';

const embeddings = new SeededEmbeddings('small');
const open = (options = {}, model = embeddings) =>
  closedAfterTest(new GranaryVectorStore(model, { path: ':memory:', ...options }));
const idsIn = (store) => [...store.store.ids()];
const refusal = (code, text = '') => ({ code, message: expect.stringContaining(text) });

describe('writing', () => {
  test('the first vectors make the file, and ids are an upsert', async () => {
    const path = join(scratchFolder(), 'new', 'docs.gr');
    const store = open({ path });
    expect([await store.similaritySearch('a'), await store.addDocuments([])]).toEqual([[], []]);
    await store.delete({ ids: ['a'] });
    expect(existsSync(path)).toBe(false);

    const ids = await store.addDocuments([...documentsOf('a'), { pageContent: 'b', metadata: {} }]);
    expect(ids).toEqual(['a', expect.stringMatching(/^[\da-f-]{36}$/)]);
    await store.addDocuments(documentsOf('c'), { ids: ['a'] });
    store.close();
    expect(await open({ path }).similaritySearch('c')).toEqual([
      { id: 'a', pageContent: 'c', metadata: { row: 0 } },
      { id: ids[1], pageContent: 'b', metadata: {} },
    ]);
  });

  test('a rerun of fromTexts adds no copies, but copies within a run stay', async () => {
    const path = scratchPath();
    const run = async (texts) =>
      closedAfterTest(await GranaryVectorStore.fromTexts(texts, { x: 1 }, embeddings, { path }));
    await run(['a', 'a', 'b']);
    expect(textsOf(await (await run(['a', 'a', 'b', 'c'])).similaritySearch('a', 9, { x: 1 })).sort()).toEqual([
      ...'aabc',
    ]);
  });

  test('an embedder that fails halfway changes nothing, and the call can be repeated', async () => {
    const failing = new SeededEmbeddings();
    const store = open({}, failing);
    await store.addDocuments(documentsOf('a'));
    failing.embedQuery = (text) => (text === 'c' ? Promise.reject(new Error('quota')) : embeddings.embedQuery(text));
    const add = () => store.addDocuments(documentsOf('b', 'c'), { ids: ['a', 'c'] });
    await expect(add()).rejects.toThrow('quota');
    failing.embedQuery = async (text) => (text === 'c' ? undefined : embeddings.embedQuery(text));
    await expect(add()).rejects.toMatchObject({ code: 'INVALID_VECTOR', row: 1 });
    expect(textsOf(await store.similaritySearch('a'))).toEqual(['a']);
    delete failing.embedQuery;
    await add();
    expect(textsOf(await store.similaritySearch('b'))).toEqual(['b', 'c']);
  });

  test('a refused first batch does not fix the size', async () => {
    const store = open();
    await expect(store.addVectors([[1], [1, 2]], documentsOf('a', 'b'))).rejects.toMatchObject({ row: 1 });
    await expect(store.addVectors([[1]], documentsOf('a', 'b'))).rejects.toMatchObject(
      refusal('INVALID_VECTOR', '2 vectors'),
    );
    await store.addVectors([[2, 1], Float32Array.of(1, 2)], documentsOf('a', 'b'));
    expect(store.store.dimensions).toBe(2);
  });

  test("loaders' metadata is kept, and what would be lost is refused", async () => {
    class PdfInfo {
      pages = 3;
    }
    const store = open();
    const kept = { at: new Date(5), list: [1, null, { a: 'é' }] };
    const add = (metadata) => store.addDocuments([{ id: 'a', pageContent: 'a', metadata }]);
    await add({ ...kept, pdf: [new PdfInfo()], url: new URL('file:///a.pdf') });
    expect((await store.similaritySearch('a'))[0].metadata).toStrictEqual({
      ...kept,
      pdf: [{ pages: 3 }],
      url: 'file:///a.pdf',
    });
    await expect(add({ map: new Map([[1, 2]]) })).rejects.toMatchObject(refusal('INVALID_VALUE', 'metadata.map'));
    const cycle = { self: {} };
    cycle.self = cycle;
    await expect(add(cycle)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  test('deletes by ids, filter or function, and never more than was named', async () => {
    const store = open();
    await store.addDocuments(documentsOf(...'abcde'));
    await store.delete({ ids: [] });
    await store.delete({ filter: {} });
    for (const params of [undefined, {}, { ids: 'a' }, { directory: 'x' }, { ids: ['a'], filter: { row: 1 } }])
      await expect(store.delete(params)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    await expect(store.delete({ filter: async () => false })).rejects.toMatchObject({ code: 'INVALID_FILTER' });
    await store.delete({ ids: ['a', 'absent'] });
    await store.delete({ filter: { row: { $gte: 4 } } });
    await store.delete({ filter: (document) => document.pageContent === 'c' });
    expect(idsIn(store)).toEqual(['b', 'd']);
  });

  test('bad input is named before anything is embedded', async () => {
    const counted = new SeededEmbeddings();
    const store = open({}, counted);
    await expect(store.addDocuments([...documentsOf('a'), { text: 'b' }])).rejects.toMatchObject({ row: 1 });
    await expect(store.addDocuments(documentsOf('a'), { ids: [] })).rejects.toMatchObject(
      refusal('INVALID_ARGUMENT', 'ids'),
    );
    expect(counted.embedded).toEqual([]);
    expect(errorOf(() => new GranaryVectorStore(embeddings, undefined)).message).toContain("path: 'data.gr'");
    for (const options of [
      { pth: 'x' },
      { metric: 'l2' },
      { space: 'dot' },
      { ef: 0 },
      { durability: 'x' },
      { path: '' },
    ])
      expect(codeOf(() => open(options))).toBe('INVALID_ARGUMENT');
  });
});

test('a filter function gets k hits from a graph at any selectivity, and sees each document once', async () => {
  const store = open({ indexThreshold: 100 });
  await store.addDocuments(documentsOf(...Array.from({ length: 3000 }, (_, row) => `text ${row}`)));
  await store.store.buildIndex();
  expect(store.store.stats().index).toBe('hnsw');
  for (const [step, count] of [
    [2, 5],
    [50, 5],
    [600, 5],
    [1000, 3],
  ]) {
    const seen = [];
    const found = await store.similaritySearch(
      'query',
      5,
      ({ id, metadata }) => seen.push(id) && metadata.row % step === 0,
    );
    expect(found.filter(({ metadata }) => metadata.row % step === 0)).toHaveLength(count);
    expect(new Set(seen).size).toBe(seen.length);
    if (step === 2) expect(seen.length).toBeLessThan(100);
  }
  expect(await store.similaritySearch('query', 5, () => false)).toEqual([]);
  expect(await store.similaritySearch('query', 0, () => true)).toEqual([]);
});

describe('the model', () => {
  test('another name or size is refused, and leaves the file free', async () => {
    const path = scratchPath();
    (await GranaryVectorStore.fromDocuments(documentsOf('a'), embeddings, { path })).close();
    const large = new SeededEmbeddings('large');
    expect(errorOf(() => open({ path }, large))).toMatchObject(refusal('OPTION_CONFLICT', 'small, not large'));
    expect(codeOf(() => open({ path }, Object.assign(new SeededEmbeddings(), { underlyingEmbeddings: large })))).toBe(
      'OPTION_CONFLICT',
    );
    expect(codeOf(() => open({ path, numDimensions: 3 }))).toBe('OPTION_CONFLICT');
    VectorStore.open(path).close();

    expect(await open({ path, model: 'small' }, large).similaritySearch('a')).toHaveLength(1);
    const unnamed = open({ path }, new SeededEmbeddings(undefined, 8));
    const conflict = refusal('OPTION_CONFLICT', '16 dimensions, but this embedding model makes 8');
    await expect(unnamed.similaritySearch('a')).rejects.toMatchObject(conflict);
    await expect(unnamed.addDocuments(documentsOf('b'))).rejects.toMatchObject(conflict);
  });

  test('of two that race for a new store, one wins', async () => {
    const path = scratchPath();
    const stores = [open({ path }), open({ path }, new SeededEmbeddings('other'))];
    const outcomes = await Promise.allSettled(stores.map((store, at) => store.addDocuments(documentsOf(`${at}`))));
    expect(outcomes).toMatchObject([{ value: ['0'] }, { reason: { code: 'OPTION_CONFLICT' } }]);
    await expect(stores[1].similaritySearch('0')).rejects.toMatchObject({ code: 'OPTION_CONFLICT' });
  });
});

describe('sharing', () => {
  test('objects on one file share it until the last closes', async () => {
    const folder = scratchFolder();
    const path = join(folder, 'real', 'docs.gr');
    mkdirSync(join(folder, 'real'));
    symlinkSync('real', join(folder, 'link'));
    const [first, second] = [open({ path: join(folder, 'link', 'docs.gr') }), open({ path })];
    await Promise.all([first.addDocuments(documentsOf('a')), second.addDocuments(documentsOf('b'))]);
    expect(errorOf(() => open({ path, durability: 'power' }))).toMatchObject(refusal('OPTION_CONFLICT', 'durability'));
    first.close();
    first.close();
    await expect(first.similaritySearch('a')).rejects.toMatchObject({ code: 'CLOSED' });
    expect(idsIn(second)).toEqual(['a', 'b']);
    expect(codeOf(() => VectorStore.open(path))).toBe('LOCKED');
    second.close();
    VectorStore.open(path).close();
  });

  test('a file that was deleted under an open object is not written to by the next', async () => {
    const folder = join(scratchFolder(), 'data');
    const path = join(folder, 'docs.gr');
    await open({ path }).addDocuments(documentsOf('old'));
    rmSync(folder, { recursive: true });
    await open({ path, dimensions: 16 }).addDocuments(documentsOf('new'));
    expect(textsOf(await new GranaryLoader({ path }).load())).toEqual(['new']);
  });

  test('a reader follows the writer, and refuses a write before embedding it', async () => {
    const path = scratchPath();
    expect(codeOf(() => open({ path, readOnly: true }))).toBe('NOT_FOUND');
    const counted = new SeededEmbeddings('small');
    const [writer, reader] = [open({ path, dimensions: 16 }), open({ path, readOnly: true }, counted)];
    await writer.addDocuments(documentsOf('a'));
    expect(textsOf(await reader.similaritySearch('a'))).toEqual(['a']);
    await expect(reader.addDocuments(documentsOf('b'))).rejects.toMatchObject({ code: 'READ_ONLY' });
    expect(counted.embedded).toEqual([]);
  });

  test("a store that the caller opened stays the caller's", async () => {
    const store = closedAfterTest(MmapVectorStore.open(scratchPath(), { dimensions: 16 }));
    (await GranaryVectorStore.fromDocuments(documentsOf('a', 'b', 'c'), embeddings, { store })).close();
    const filter = { $or: [{ row: 0 }, { $not: { row: { $lt: 2 } } }] };
    expect(textsOf(await new GranaryLoader({ store, filter }).load())).toEqual(['a', 'c']);
    expect(errorOf(() => open({ store })).message).toContain('"path"');
  });
});

test('save writes a copy that load opens', async () => {
  const folder = join(scratchFolder(), 'saved');
  await expect(GranaryVectorStore.load(folder, embeddings)).rejects.toMatchObject({ code: 'NOT_FOUND' });
  for (const text of ['replaced', 'a']) {
    const store = open({ space: 'l2' });
    await store.addDocuments(documentsOf(text));
    await store.save(folder);
  }
  const loaded = await GranaryVectorStore.load(folder, embeddings);
  await loaded.addDocuments(documentsOf('b'));
  await loaded.save(folder);
  loaded.close();
  const again = closedAfterTest(
    await GranaryVectorStore.load(join(folder, 'granary.gr'), embeddings, { readOnly: true }),
  );
  expect([idsIn(again), again.store.metric]).toEqual([['a', 'b'], 'euclidean']);
  const faiss = writeFiles(scratchFolder(), { 'faiss.index': '' });
  await expect(GranaryVectorStore.load(faiss, embeddings)).rejects.toMatchObject({ code: 'UNSUPPORTED_FORMAT' });
});
