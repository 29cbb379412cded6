import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { DirectoryLoader } from '@langchain/classic/document_loaders/fs/directory';
import { TextLoader } from '@langchain/classic/document_loaders/fs/text';
import { CacheBackedEmbeddings } from '@langchain/classic/embeddings/cache_backed';
import { ScoreThresholdRetriever } from '@langchain/classic/retrievers/score_threshold';
import { SelfQueryRetriever } from '@langchain/classic/retrievers/self_query';
import { MemoryVectorStore } from '@langchain/classic/vectorstores/memory';
import { HNSWLib } from '@langchain/community/vectorstores/hnswlib';
import { index } from '@langchain/core/indexing';
import { RunnableLambda } from '@langchain/core/runnables';
import { afterAll, describe, expect, test } from 'vitest';
import {
  GranaryByteStore,
  GranaryLoader,
  GranaryRecordManager,
  GranaryTranslator,
  GranaryVectorStore,
  OnnxEmbeddings,
} from '../../integrations/langchain/index.js';
import { withoutHub } from '../support/closed-hub.js';
import { documentsOf, SeededEmbeddings, textsOf } from '../support/embeddings.js';
import { NOTES, writeFiles } from '../support/notes.js';
import { granary, ROOT, succeed } from '../support/processes.js';
import { closedAfterTest, codeOf, scratchFolder, scratchPath } from '../support/scratch.js';

const seeded = new SeededEmbeddings('seeded');
const inMemory = async (documents, embeddings = seeded) =>
  closedAfterTest(await GranaryVectorStore.fromDocuments(documents, embeddings, { path: ':memory:' }));

test('plain, filtered and MMR queries give the documents and scores of MemoryVectorStore', async () => {
  const documents = Array.from({ length: 1200 }, (_, row) => ({
    id: `id ${row}`,
    pageContent: `text ${row}`,
    metadata: { row, tags: [`t${row % 9}`], author: { age: row % 80 } },
  }));
  const [ours, theirs] = [await inMemory(documents), await MemoryVectorStore.fromDocuments(documents, seeded)];
  const filters = [
    [undefined, undefined],
    [{ tags: 't4' }, ({ metadata }) => metadata.tags.includes('t4')],
    [{ 'author.age': { $gte: 78 } }, ({ metadata }) => metadata.author.age >= 78],
    [{ row: { $in: [3, 700, 1199] } }, ({ pageContent }) => /^text (3|700|1199)$/.test(pageContent)],
    [{ row: -1 }, ({ id }) => id === 'absent'],
  ];
  for (let query = 0; query < 12; query++) {
    const [text, k] = [`query ${query}`, [1, 4, 15][query % 3]];
    const searchKwargs = [{}, { fetchK: 40, lambda: 0.2 }, { lambda: 0 }, { lambda: 1 }][query % 4];
    const mmr = (store, filter) => store.asRetriever({ k, filter, searchType: 'mmr', searchKwargs }).invoke(text);
    for (const [object, predicate] of filters) {
      const scored = await theirs.similaritySearchWithScore(text, k, predicate);
      for (const filter of [object, predicate]) {
        expect(await ours.similaritySearchWithScore(text, k, filter)).toEqual(
          scored.map(([document, score]) => [document, expect.closeTo(score, 5)]),
        );
        expect(await ours.asRetriever(k, filter).invoke(text)).toEqual(scored.map(([document]) => document));
        expect(await mmr(ours, filter)).toEqual(await mmr(theirs, predicate));
      }
    }
  }
});

test('load takes over a folder that HNSWLib saved, and leaves it usable', async () => {
  const folder = scratchFolder();
  await (await HNSWLib.fromDocuments(documentsOf(...'abcdefg'), seeded)).save(folder);
  await expect(GranaryVectorStore.load(folder, seeded, { readOnly: true })).rejects.toMatchObject({
    code: 'READ_ONLY',
  });
  const ours = await GranaryVectorStore.load(folder, seeded);
  expect(await ours.similaritySearch('c')).toEqual(await (await HNSWLib.load(folder, seeded)).similaritySearch('c'));
  await ours.delete({ ids: ['c'] });
  ours.close();
  expect(closedAfterTest(await GranaryVectorStore.load(folder, seeded)).store.size).toBe(6);
});

describe('the indexing API', () => {
  test.each([
    ['full', 2, ['changed', 'new', 'same']],
    ['incremental', 1, ['changed', 'new', 'removed', 'same']],
  ])('with %s cleanup adds, skips and deletes what changed in a folder', async (cleanup, numDeleted, left) => {
    const [folder, path, recordsPath] = [scratchFolder(), scratchPath(), scratchPath()];
    const embeddings = new SeededEmbeddings();
    const run = async () => {
      using vectorStore = new GranaryVectorStore(embeddings, { path });
      using recordManager = new GranaryRecordManager({ path: recordsPath });
      const docsSource = await new DirectoryLoader(folder, { '.txt': (file) => new TextLoader(file) }).load();
      return await index({
        docsSource,
        recordManager,
        vectorStore,
        options: { cleanup, sourceIdKey: 'source', batchSize: 2 },
      });
    };
    writeFiles(folder, { 'a.txt': 'same', 'b.txt': 'to change', 'c.txt': 'removed' });
    expect(await run()).toEqual({ numAdded: 3, numSkipped: 0, numDeleted: 0, numUpdated: 0 });
    writeFiles(folder, { 'b.txt': 'changed', 'd.txt': 'new' });
    rmSync(join(folder, 'c.txt'));
    expect(await run()).toEqual({ numAdded: 2, numSkipped: 1, numDeleted, numUpdated: 0 });
    expect(await run()).toEqual({ numAdded: 0, numSkipped: 3, numDeleted: 0, numUpdated: 0 });
    expect(textsOf(await new GranaryLoader({ path }).load()).sort()).toEqual(left);
    expect(embeddings.embedded).toHaveLength(5);
  });

  test('goes on from where the embedder failed, with a store as its source', async () => {
    const docsSource = new GranaryLoader({ store: (await inMemory(documentsOf(...'abcde'))).store });
    const embeddings = new SeededEmbeddings();
    embeddings.embedQuery = (text) => (text === 'd' ? Promise.reject(new Error('quota')) : seeded.embedQuery(text));
    const vectorStore = await inMemory([], embeddings);
    const recordManager = closedAfterTest(new GranaryRecordManager({ path: ':memory:' }));
    const run = () => index({ docsSource, recordManager, vectorStore, options: { cleanup: 'full', batchSize: 2 } });
    await expect(run()).rejects.toThrow('quota');
    delete embeddings.embedQuery;
    expect([await run(), vectorStore.store.size]).toMatchObject([{ numAdded: 3, numSkipped: 2, numDeleted: 0 }, 5]);
  });
});

test('cached embeddings are made once, across openings', async () => {
  const [path, embeddings] = [scratchPath(), new SeededEmbeddings()];
  for (const texts of [
    ['a', 'b'],
    ['b', 'c', 'a'],
  ]) {
    using cache = new GranaryByteStore({ path });
    const vectors = await CacheBackedEmbeddings.fromBytesStore(embeddings, cache).embedDocuments(texts);
    expect(vectors).toEqual(await seeded.embedDocuments(texts));
  }
  expect(embeddings.embedded).toEqual(['a', 'b', 'c']);
});

test.each([
  ['and(gte("year", 2000), ne("genre", "drama"))', undefined, 'bd'],
  ['or(eq("zip", "12345"), eq("year", "2020"))', undefined, 'ad'],
  ['not(eq("genre", "drama"))', undefined, 'bd'],
  ['ne("year", "2020")', undefined, 'abc'],
  ['gt("seen", "2024-01-01")', undefined, 'bc'],
  ['gte("year", 2000)', { genre: 'drama' }, 'c'],
  ['gte("year", 2000)', ({ metadata }) => metadata.genre === 'drama', 'c'],
  ['NO_FILTER', { genre: 'drama' }, 'ac'],
])('a self-query for %s within %j finds %s', async (generated, filter, ids) => {
  const metadata = [
    { year: 1999, genre: 'drama', zip: '12345', seen: new Date('2023-05-01') },
    { year: 2005, genre: 'comedy', seen: new Date('2024-05-01') },
    { year: 2010, genre: 'drama', seen: '2024-06-01' },
    { year: 2020 },
  ];
  const retriever = SelfQueryRetriever.fromLLM({
    // Stands where a language model would, with an answer in the form that LangChain asks for.
    llm: RunnableLambda.from(() => `\`\`\`json\n${JSON.stringify({ query: 'films', filter: generated })}\n\`\`\``),
    vectorStore: await inMemory(documentsOf(...'abcd').map((each, row) => ({ ...each, metadata: metadata[row] }))),
    documentContents: 'films',
    attributeInfo: [],
    structuredQueryTranslator: new GranaryTranslator(),
    searchParams: { filter },
  });
  expect(textsOf(await retriever.invoke('a question')).sort()).toEqual([...ids]);
});

describe('on a real model', () => {
  const embeddings = new OnnxEmbeddings();
  afterAll(() => embeddings.close());

  test('a score threshold of 0.9 keeps near documents and drops far ones', async () => {
    const near = ['A cat is sitting on the mat.', 'The cat sits on a mat.'];
    const store = await inMemory(documentsOf('Interest rates rose again.', ...near, 'A dog runs.'), embeddings);
    const retriever = ScoreThresholdRetriever.fromVectorStore(store, { minSimilarityScore: 0.9, kIncrement: 1 });
    expect(textsOf(await retriever.invoke('The cat is sitting on a mat.')).sort()).toEqual(near);
  });

  test('a store from `granary index` opens with its model only, and the command searches what LangChain adds', async () => {
    const cwd = writeFiles(scratchFolder(), NOTES);
    const path = join(cwd, 's.gr');
    granary(['index', path, 'notes'], { cwd, env: await withoutHub() });
    expect(codeOf(() => new GranaryVectorStore(embeddings, { path }))).toBe('MODEL_UNAVAILABLE');
    granary(['index', path, 'notes'], { cwd });
    expect(codeOf(() => new GranaryVectorStore(seeded, { path }))).toBe('OPTION_CONFLICT');
    const store = closedAfterTest(new GranaryVectorStore(embeddings, { path }));
    expect((await store.similaritySearch('the biggest planet'))[0].metadata.file).toMatch(/sky\.md$/);
    await store.addDocuments([{ pageContent: 'Violins have four strings.', metadata: {} }]);
    expect(granary(['search', path, 'a musical instrument', '-k', '1']).stdout).toContain('Violins');
  });

  test('the same model with another prefix is refused', async () => {
    const path = scratchPath();
    const prefixed = closedAfterTest(new OnnxEmbeddings({ passagePrefix: 'passage: ' }));
    (await GranaryVectorStore.fromDocuments(documentsOf('a'), prefixed, { path })).close();
    const search = (each) => closedAfterTest(new GranaryVectorStore(each, { path })).similaritySearch('a');
    await expect(search(embeddings)).rejects.toThrow('"passagePrefix":"passage: "');
    expect(await search(prefixed)).toHaveLength(1);
  });

  test('a model that failed to load is tried again, and a closed one is not', async () => {
    const folder = scratchFolder();
    const missing = new OnnxEmbeddings({ model: folder });
    const failure = () => missing.embedQuery('a').catch((error) => error);
    const first = await failure();
    expect(first.code).toBe('MODEL_UNAVAILABLE');
    expect(await failure()).not.toBe(first);
    await missing.close();
    expect((await failure()).code).toBe('CLOSED');
  });

  test('the example follows a changed folder', () => {
    const cwd = writeFiles(scratchFolder(), NOTES);
    const ask = (question) =>
      succeed(process.execPath, [join(ROOT, 'examples/langchain.js'), 'notes', question], { cwd });
    expect(ask('biggest world').stdout).toMatch(/^Added 3, skipped 0, deleted 0\.\n\nsky\.md:1\n/);
    writeFiles(cwd, { 'notes/sky.md': 'Violins have four strings.' });
    expect(ask('musical instrument').stdout).toMatch(/^Added 1, skipped 2, deleted 1\.\n\nsky\.md:1\nViolins/);
  });
});
