import { Document } from '@langchain/core/documents';
import type { EmbeddingsInterface } from '@langchain/core/embeddings';
import type { VectorStore } from '@langchain/core/vectorstores';
import { scratchFolder, seconds, serve } from '../contender.js';
import { loadDataset } from '../data/catalogue.js';
import { K, QUERY_COUNT, rowsOf } from '../data/dataset.js';
import { readGlosses } from '../data/glosses.js';
import { type StoreName, STORES } from './stores.js';

const folder = scratchFolder();
const questions = readGlosses().slice(0, QUERY_COUNT);
const vectorsByText = new Map<string, number[]>();
// Plain arrays, as LangChain's embeddings give them.
const precomputed: EmbeddingsInterface = {
  embedDocuments: async (texts) => texts.map((text) => vectorsByText.get(text) as number[]),
  embedQuery: async (text) => vectorsByText.get(text) as number[],
};

let storeAt: (ef: number | null) => VectorStore;

const methods = {
  /** Gives the seconds that it took. */
  async ingest(name: StoreName, rows: number): Promise<number> {
    const { queries, vectors, dimensions } = await loadDataset({ name: 'glosses', rows });
    const glosses = readGlosses().slice(0, QUERY_COUNT + rows);
    [...rowsOf(queries, dimensions), ...rowsOf(vectors, dimensions)].forEach((vector, row) =>
      vectorsByText.set(glosses[row], Array.from(vector)),
    );
    const documents = glosses
      .slice(QUERY_COUNT)
      .map((pageContent, row) => new Document({ pageContent, metadata: { source: 'wordnet', row } }));
    const ingestSeconds = await seconds(() => STORES[name].ingest(folder, documents, precomputed));
    storeAt = await STORES[name].load(folder, precomputed);
    return ingestSeconds;
  },

  /** The rows found for each question. */
  async answers(ef: number | null): Promise<number[][]> {
    const store = storeAt(ef);
    const answers: number[][] = [];
    for (const question of questions)
      answers.push((await store.similaritySearch(question, K)).map(({ metadata }) => metadata.row));
    return answers;
  },

  /** Queries a second, over all the questions. */
  async time(ef: number | null): Promise<number> {
    const store = storeAt(ef);
    const askAll = async (): Promise<void> => {
      for (const question of questions) await store.similaritySearch(question, K);
    };
    return questions.length / (await seconds(askAll));
  },
};

export type LangChainWorker = typeof methods;
serve(methods);
