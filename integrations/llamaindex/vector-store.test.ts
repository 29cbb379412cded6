import { existsSync } from 'node:fs';
import { Document, ImageNode, IndexNode, TextNode } from '@llamaindex/core/schema';
import { expect, test } from 'vitest';
import { VectorStore } from '../../src/index.js';
import { LetterEmbedding } from '../../test/support/letter-embedding.js';
import { closedAfterTest, codeOf, errorOf, scratchPath } from '../../test/support/scratch.js';
import { GranaryVectorStore } from './index.js';

const open = (path = ':memory:', options = {}) =>
  closedAfterTest(new GranaryVectorStore({ path, embedModel: new LetterEmbedding(), ...options }));
const node = (id_, embedding, source = undefined, rest = {}) =>
  new TextNode({ id_, embedding, text: id_, relationships: source && { SOURCE: { nodeId: source } }, ...rest });
const ask = (store, query = {}) =>
  store.query({ queryEmbedding: [1, 0], similarityTopK: 10, mode: 'default', ...query });
const idsOf = async (store, query = {}) => (await ask(store, query)).ids;

test('nodes of every type come back from the file whole', async () => {
  const relationships = { SOURCE: { nodeId: 's', metadata: { a: 1 }, hash: 'h' }, CHILD: [{ nodeId: 'c' }] };
  const metadata = { doc_id: 'mine', nested: { list: [1, null] }, at: new Date(5) };
  const nodes = [
    Object.assign(new TextNode({ text: ' padded\n', metadata, relationships, excludedLlmMetadataKeys: ['at'] }), {
      startCharIdx: 0,
      endCharIdx: 8,
    }),
    new Document({ text: 'whole', metadataSeparator: '|' }),
    new IndexNode({ text: 'pointer', indexId: 'other' }),
    new ImageNode({ image: new URL('file:///a.png') }),
    new ImageNode({ image: 'a.png' }),
    new ImageNode({ image: new Blob([Uint8Array.of(0, 255)], { type: 'image/png' }) }),
  ];
  nodes.forEach((each, place) => (each.embedding = [1, place]));
  const path = scratchPath();
  const writer = open(path);
  expect(await writer.add(nodes)).toEqual(nodes.map(({ id_ }) => id_));
  writer.close();
  const found = (await ask(open(path, { readOnly: true }))).nodes;
  const describe = (each) => [each.constructor, { ...each.toJSON(), embedding: undefined }];
  expect(found.map(describe)).toEqual(nodes.map(describe));
  expect([found[5].image.type, ...new Uint8Array(await found[5].image.arrayBuffer())]).toEqual(['image/png', 0, 255]);
});

test('a source document is found and deleted by its id, and writes keep the order of their calls', async () => {
  const store = open();
  await store.delete('none yet');
  expect(await idsOf(store)).toEqual([]);
  const own = { metadata: { doc_id: 'mine' } };
  await store.add([node('a1', [1, 0], 'a'), node('a2', [1, 1], 'a', own), node('b1', [1, 2], 'b'), node('c', [1, 3])]);
  const where = (key, value) => idsOf(store, { filters: { filters: [{ key, operator: '==', value }] } });
  expect([await where('ref_doc_id', 'a'), await where('doc_id', 'a'), await where('doc_id', 'mine')]).toEqual([
    ['a1', 'a2'],
    ['a1'],
    ['a2'],
  ]);
  expect(await idsOf(store, { docIds: ['a2', 'b'] })).toEqual(['a2', 'b1']);
  await Promise.all([store.add([node('a3', [1, 4], 'a')]), store.delete('a'), store.delete('c'), store.delete('*')]);
  expect(await idsOf(store)).toEqual(['b1']);
});

test('the text, hybrid and MMR modes follow their settings and the filters', async () => {
  const store = open();
  await store.add([node('wheat', [1, 0]), node('spelt', [1, 0.05]), node('rye', [0.6, -0.8], 'r')]);
  const top = (query) => idsOf(store, { similarityTopK: 2, queryStr: 'rye', ...query });
  expect(await top({ mode: 'sparse', queryEmbedding: undefined })).toEqual(['rye']);
  expect(await top({ mode: 'hybrid', alpha: 0.2 })).toEqual(['rye', 'wheat']);
  expect(await top({ mode: 'hybrid', customParams: { alpha: 0.8 } })).toEqual(['wheat', 'spelt']);
  expect(await top({ mode: 'mmr', mmrThreshold: 0.2 })).toEqual(['wheat', 'rye']);
  expect(await top({ mode: 'mmr', customParams: { mmrThreshold: 1 } })).toEqual(['wheat', 'spelt']);
  for (const mode of ['sparse', 'hybrid', 'mmr'])
    expect(await top({ mode, queryStr: 'rye spelt', docIds: ['r'] })).toEqual(['rye']);
});

test('another model or size is refused, and the file stays usable', async () => {
  const path = scratchPath();
  const first = open(path);
  await first.add([node('a', [1, 0])]);
  const conflict = { code: 'OPTION_CONFLICT', message: expect.stringMatching(/2 dimensions.* makes 3/) };
  await expect(first.add([node('b', [1, 0, 0])])).rejects.toMatchObject(conflict);
  await expect(ask(first, { queryEmbedding: [1, 0, 0] })).rejects.toMatchObject(conflict);
  first.close();
  expect(codeOf(() => first.client())).toBe('CLOSED');
  const other = new LetterEmbedding('other');
  expect(errorOf(() => open(path, { embedModel: other })).message).toMatch(/model letters, not other/);
  const wider = Object.assign(new LetterEmbedding(), { dimensions: 3 });
  expect(errorOf(() => open(path, { embedModel: wider }))).toMatchObject(conflict);
  expect(await idsOf(open(path, { embedModel: other, modelName: 'letters' }))).toEqual(['a']);
});

test('a store that other code filled can be searched, and is not claimed for a model', async () => {
  const path = scratchPath();
  const plain = VectorStore.open(path, { dimensions: 2 });
  plain.insert('a', [1, 0], { text: 'rye', metadata: { year: 2024 } });
  plain.close();
  const store = open(path);
  await store.add([node('b', [0, 1])]);
  expect((await ask(store)).nodes[0]).toMatchObject({ id_: 'a', text: 'rye', metadata: { year: 2024 } });
  expect(store.client().getProperty('embeddingModel')).toBeUndefined();
});

test('a refused first batch fixes no dimensions', async () => {
  const path = scratchPath();
  const store = open(path);
  for (const [bad, code] of [
    [node('b', undefined), 'INVALID_VECTOR'],
    [node('b', [1, NaN, 0]), 'INVALID_VECTOR'],
    [node('b', [1, 0]), 'INVALID_VECTOR'],
    [node('b', [1, 0, 0], 's', { metadata: { _llamaindex: 1 } }), 'INVALID_VALUE'],
    [{ text: 'b' }, 'INVALID_ARGUMENT'],
  ])
    await expect(store.add([node('a', [1, 0, 0]), bad])).rejects.toMatchObject({ code });
  expect(existsSync(path)).toBe(false);
  await store.add([node('a', [1, 0])]);
  expect(store.client().dimensions).toBe(2);
});

test('a bad query is refused even before there are nodes', async () => {
  const store = open();
  for (const query of [
    { mode: 'svm' },
    { mode: 'hybrid' },
    { mode: 'mmr', mmrThreshold: 2 },
    { customParams: { k: 1 } },
  ])
    await expect(ask(store, query)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  for (const filters of [
    { year: 2024 },
    { filters: [], condition: 'xor' },
    ...['~', '==', '>', 'in', 'toString'].map((operator) => ({ filters: [{ key: 'year', operator }] })),
  ])
    await expect(ask(store, { filters })).rejects.toMatchObject({ code: 'INVALID_FILTER' });
});
