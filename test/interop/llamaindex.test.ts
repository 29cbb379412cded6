import { join } from 'node:path';
import fc from 'fast-check';
import {
  Document,
  FilterOperator,
  Settings,
  SimpleVectorStore,
  storageContextFromDefaults,
  TextNode,
  VectorStoreIndex,
} from 'llamaindex';
import { expect, test } from 'vitest';
import { GranaryVectorStore } from '../../integrations/llamaindex/index.js';
import { LetterEmbedding } from '../support/letter-embedding.js';
import { ROOT, succeed } from '../support/processes.js';
import { closedAfterTest, scratchPath } from '../support/scratch.js';

const word = fc.constantFrom('rye', 'oats', 'wheat', 'buckwheat');
const year = fc.integer({ min: 2020, max: 2024 });
const words = fc.array(word, { maxLength: 3 });
const anyKey = fc.constantFrom('crop', 'year', 'tags', 'mixed', 'absent', 'ref_doc_id');
const anyValue = fc.oneof(word, year);
const filterOf = (operators, key, value) => fc.record({ operator: fc.constantFrom(...operators), key, value });
const FILTERS = [
  [['==', '!=', 'contains', 'is_empty'], anyKey, anyValue],
  [['in', 'nin', 'any', 'all'], anyKey, fc.array(anyValue, { maxLength: 3 })],
  [['>', '>=', '<', '<='], fc.constant('year'), year],
  [['>', '>=', '<', '<='], fc.constant('crop'), word],
  [['text_match'], fc.constantFrom('crop', 'tags'), fc.oneof(word, fc.constant('at'))],
];

async function filledStores() {
  Settings.embedModel = new LetterEmbedding();
  const mixed = fc.oneof(word, year, words, fc.constantFrom(null, ''));
  const metadata = fc.record({ crop: word, year, tags: words, mixed }, { requiredKeys: [], noNullPrototype: true });
  const nodes = fc.sample(metadata, { numRuns: 80, seed: 1 }).map((fields, row) => {
    const relationships = { SOURCE: { nodeId: ['rye', 'oats', 'hay'][row % 3] } };
    return new TextNode({ id_: `n${row}`, metadata: fields, relationships, embedding: vectorOf(row) });
  });
  const stores = [closedAfterTest(new GranaryVectorStore({ path: scratchPath() })), new SimpleVectorStore()];
  for (const store of stores) await store.add(nodes);
  return stores;
}

function vectorOf(seed) {
  return Array.from({ length: 8 }, (_, at) => Math.sin((seed + 1) * (at + 1.3) ** 2));
}

async function expectSameHits(stores, query) {
  const full = { queryEmbedding: vectorOf(100), similarityTopK: 80, mode: 'default', ...query };
  const [ours, theirs] = await Promise.all(stores.map((store) => store.query(full)));
  expect(ours.ids).toEqual(theirs.ids);
  if (full.mode === 'default') expect(ours.similarities).toEqual(theirs.similarities.map((s) => expect.closeTo(s, 5)));
  return ours.ids;
}

test("every operator and condition gives SimpleVectorStore's hits", async () => {
  expect(new Set(FILTERS.flatMap(([operators]) => operators))).toEqual(new Set(Object.values(FilterOperator)));
  const stores = await filledStores();
  const filters = fc.record({
    filters: fc.array(fc.oneof(...FILTERS.map((parts) => filterOf(...parts))), { maxLength: 2 }),
    condition: fc.constantFrom('and', 'or', undefined),
  });
  await fc.assert(
    fc.asyncProperty(filters, async (each) => void (await expectSameHits(stores, { filters: each }))),
    { numRuns: 1500 },
  );
});

test("top k, node ids, MMR and deletion give SimpleVectorStore's hits", async () => {
  const stores = await filledStores();
  expect(await expectSameHits(stores, { similarityTopK: 5 })).toHaveLength(5);
  expect(await expectSameHits(stores, { docIds: ['n3', 'n9'] })).toHaveLength(2);
  // From the third hit on, SimpleVectorStore looks only at the hit before.
  await expectSameHits(stores, { mode: 'mmr', similarityTopK: 2, customParams: { fetchK: 80 } });
  for (const store of stores) await store.delete('hay');
  expect(await expectSameHits(stores, {})).toHaveLength(54);
});

test('an embedder that fails halfway writes nothing, and the call can be repeated', async () => {
  const embedModel = (Settings.embedModel = Object.assign(new LetterEmbedding(), { budget: 15 }));
  const path = scratchPath();
  const vectorStore = closedAfterTest(new GranaryVectorStore({ path }));
  const documents = Array.from({ length: 26 }, (_, row) => {
    const letter = String.fromCharCode(97 + row);
    return new Document({ id_: letter, text: letter.repeat(3) });
  });
  const storageContext = await storageContextFromDefaults({ vectorStore });
  await expect(VectorStoreIndex.fromDocuments(documents, { storageContext })).rejects.toThrow('The embedder is down');
  expect(vectorStore.client()).toBeUndefined();
  embedModel.budget = Infinity;
  await VectorStoreIndex.fromDocuments(documents, { storageContext });
  expect(vectorStore.client().size).toBe(26);
  vectorStore.close();

  const index = await VectorStoreIndex.fromVectorStore(closedAfterTest(new GranaryVectorStore({ path })));
  const best = async () => (await index.asRetriever().retrieve('qqz'))[0].node.text;
  expect(await best()).toBe('qqq');
  await index.deleteRefDoc('q', false);
  expect(await best()).toBe('zzz');
});

test('the example finds the right notes on real embeddings, and reuses its file', () => {
  const args = [join(ROOT, 'examples/llamaindex.js'), scratchPath()];
  const [first, second] = [1, 2].map(() => succeed(process.execPath, args).stdout);
  expect(first.match(/(?<=\[)\w+/g)).toEqual(['mice', 'drying', 'fans', 'tractor']);
  expect(first).toBe(`Indexed 4 notes.\n${second}`);
});
