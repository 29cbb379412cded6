import { expect, test } from 'vitest';
import { documentsOf, SeededEmbeddings, textsOf } from '../../../test/support/embeddings.js';
import { closedAfterTest, codeOf } from '../../../test/support/scratch.js';
import { GranaryHybridRetriever, GranaryVectorStore } from '../index.js';

const embeddings = new SeededEmbeddings();
const documents = documentsOf(...Array.from({ length: 300 }, (_, row) => `part p${row} ${'bolt '.repeat(row % 7)}`));

async function filled() {
  return closedAfterTest(await GranaryVectorStore.fromDocuments(documents, embeddings, { path: ':memory:' }));
}

test.each([{}, { fusion: 'weighted', weights: { text: 3 } }, { weights: { vector: 0 }, fetchK: 9 }])(
  "ranks as the store's hybrid search does with %j, under either kind of filter",
  async (options) => {
    const vectorStore = await filled();
    const text = 'bolt p290';
    const filter = { row: { $gte: 280 } };
    const query = { text, vector: await embeddings.embedQuery(text) };
    const expected = vectorStore.store.searchHybrid(query, { ...options, k: 6, filter }).map((hit) => hit.text);
    expect(expected).toHaveLength(6);
    for (const each of [filter, (document) => document.metadata.row >= 280]) {
      const retriever = new GranaryHybridRetriever({ ...options, vectorStore, k: 6, filter: each });
      expect(textsOf(await retriever.invoke(text))).toEqual(expected);
    }
  },
);

test('a reranker orders the best rerankK', async () => {
  const vectorStore = await filled();
  const retrieve = async (options) =>
    textsOf(await new GranaryHybridRetriever({ vectorStore, ...options }).invoke('bolt'));
  const reranker = { score: async (_, texts) => texts.map((_, place) => place) };
  expect(await retrieve({ k: 2, rerankK: 8, reranker })).toEqual((await retrieve({ k: 8 })).slice(6).reverse());
  await expect(retrieve({ reranker: { score: async () => [1] } })).rejects.toThrow('20 numbers');
});

test('an empty store gives nothing, and bad options are refused at once', async () => {
  const vectorStore = new GranaryVectorStore(embeddings, { path: ':memory:' });
  expect(await new GranaryHybridRetriever({ vectorStore }).invoke('bolt')).toEqual([]);
  for (const options of [{ vectorStore: {} }, { fusion: 'sum' }, { topK: 3 }, { reranker: Promise.resolve() }])
    expect(codeOf(() => new GranaryHybridRetriever({ vectorStore, ...options }))).toBe('INVALID_ARGUMENT');
});
