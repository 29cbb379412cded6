import { HNSWLib } from '@langchain/community/vectorstores/hnswlib';
import type { Document } from '@langchain/core/documents';
import type { EmbeddingsInterface } from '@langchain/core/embeddings';
import type { VectorStore } from '@langchain/core/vectorstores';
import type * as Source from '../../integrations/langchain/index.js';

// The built package, as users get it, with the types of its source.
const { GranaryVectorStore }: typeof Source = await import(
  new URL('../../dist/esm/langchain.js', import.meta.url).href
);

export interface LangChainStore {
  /** Ends with the graph built, and with it and the documents in the folder. */
  ingest(folder: string, documents: Document[], embeddings: EmbeddingsInterface): Promise<void>;
  /** Gives a way to have the saved store at any `ef`. Null is the store's default. */
  load(folder: string, embeddings: EmbeddingsInterface): Promise<(ef: number | null) => VectorStore>;
}

const HNSWLIB_DEFAULT_EF = 10;

export const STORES = {
  Granary: {
    async ingest(folder, documents, embeddings) {
      const store = await GranaryVectorStore.fromDocuments(documents, embeddings, { path: `${folder}/docs.gr` });
      await store.store?.buildIndex();
      store.close();
    },
    async load(folder, embeddings) {
      return (ef) => new GranaryVectorStore(embeddings, { path: `${folder}/docs.gr`, ef: ef ?? undefined });
    },
  },
  HNSWLib: {
    async ingest(folder, documents, embeddings) {
      const store = await HNSWLib.fromDocuments(documents, embeddings);
      await store.save(folder);
    },
    async load(folder, embeddings) {
      const store = await HNSWLib.load(folder, embeddings);
      return (ef) => {
        store.index.setEf(ef ?? HNSWLIB_DEFAULT_EF);
        return store;
      };
    },
  },
} satisfies Record<string, LangChainStore>;

export type StoreName = keyof typeof STORES;
