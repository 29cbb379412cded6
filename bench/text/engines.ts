import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type * as Zvec from '@zvec/zvec';
import { granary } from '../granary.js';
import { K } from './corpus.js';
import { ExhaustiveScorer } from './exhaustive.js';
import { type Sparse, tfIdfWeights } from './weights.js';

export interface Engine {
  /** Timed. It ends with the index on disk, if the engine has files. */
  build(): unknown;
  /** Does what a caller would have done beforehand, and returns the search itself. */
  prepare(query: string): () => { id: string }[];
}

const ZVEC_MOST_PER_INSERT = 1024;

function idsOf(texts: string[]): string[] {
  return texts.map((_, row) => String(row));
}

// Granary's stores are reopened as writers. A read-only one also looks for other processes' commits before each search,
// which no peer here does.
function granaryText(texts: string[], folder: string): Engine {
  const path = join(folder, 'texts.gr');
  const batch = { ids: idsOf(texts), vectors: new Float32Array(texts.length).fill(1), texts };
  let reopened: ReturnType<typeof granary.VectorStore.open> | undefined;
  return {
    async build() {
      // Every entry needs a vector. These have one dimension, and get no graph.
      using store = granary.VectorStore.open(path, { dimensions: 1, indexThreshold: texts.length + 1 });
      await store.insertBatch(batch);
      await store.buildTextIndex();
    },
    prepare(query) {
      const store = (reopened ??= granary.VectorStore.open(path));
      return () => store.searchText(query, { k: K });
    },
  };
}

function granarySparse(texts: string[], folder: string): Engine {
  const path = join(folder, 'sparse.gr');
  const weights = tfIdfWeights(texts);
  const batch = { ids: idsOf(texts), vectors: weights.rows };
  let reopened: ReturnType<typeof granary.SparseVectorStore.open> | undefined;
  return {
    async build() {
      using store = granary.SparseVectorStore.open(path);
      await store.insertBatch(batch);
    },
    prepare(query) {
      const store = (reopened ??= granary.SparseVectorStore.open(path));
      const vector = weights.ofQuery(query);
      return () => store.search(vector, { k: K });
    },
  };
}

function exhaustive(texts: string[]): Engine {
  const weights = tfIdfWeights(texts);
  let scorer: ExhaustiveScorer;
  return {
    build: () => (scorer = new ExhaustiveScorer(weights.rows)),
    prepare(query) {
      const vector = weights.ofQuery(query);
      return () => scorer.search(vector).map((row) => ({ id: String(row) }));
    },
  };
}

function loadZvec(): typeof Zvec {
  const z = createRequire(import.meta.url)('@zvec/zvec') as typeof Zvec;
  z.ZVecInitialize({ logLevel: z.ZVecLogLevel.ERROR, queryThreads: 1, optimizeThreads: availableParallelism() });
  return z;
}

function zvecEngine(
  z: typeof Zvec,
  folder: string,
  schema: Zvec.ZVecCollectionSchema,
  documents: Zvec.ZVecDocInput[],
  queryFor: (text: string) => Zvec.ZVecQuery,
): Engine {
  const path = join(folder, 'collection');
  let reopened: Zvec.ZVecCollection | undefined;
  return {
    build() {
      const writer = z.ZVecCreateAndOpen(path, schema);
      for (let start = 0; start < documents.length; start += ZVEC_MOST_PER_INSERT)
        writer.insertSync(documents.slice(start, start + ZVEC_MOST_PER_INSERT));
      writer.optimizeSync();
      writer.closeSync();
    },
    prepare(text) {
      const collection = (reopened ??= z.ZVecOpen(path, { readOnly: true }));
      const query = { ...queryFor(text), topk: K, outputFields: [] };
      return () => collection.querySync(query);
    },
  };
}

function zvecText(texts: string[], folder: string): Engine {
  const z = loadZvec();
  const schema = new z.ZVecCollectionSchema({
    name: 'bench',
    fields: { name: 'text', dataType: z.ZVecDataType.STRING, indexParams: { indexType: z.ZVecIndexType.FTS } },
  });
  const documents = texts.map((text, row) => ({ id: String(row), fields: { text } }));
  return zvecEngine(z, folder, schema, documents, (text) => ({ fieldName: 'text', fts: { matchString: text } }));
}

/** Its exact index. Its graph for sparse vectors takes longer to build than the whole suite may, and is approximate. */
function zvecSparse(texts: string[], folder: string): Engine {
  const z = loadZvec();
  const weights = tfIdfWeights(texts);
  const mapOf = ({ indices, values }: Sparse): Record<number, number> =>
    Object.fromEntries(indices.map((term, at) => [term, values[at]]));
  const indexParams = { indexType: z.ZVecIndexType.FLAT, metricType: z.ZVecMetricType.IP };
  const schema = new z.ZVecCollectionSchema({
    name: 'bench',
    vectors: { name: 'vector', dataType: z.ZVecDataType.SPARSE_VECTOR_FP32, indexParams },
  });
  const documents = weights.rows.map((vector, row) => ({ id: String(row), vectors: { vector: mapOf(vector) } }));
  return zvecEngine(z, folder, schema, documents, (text) => ({
    fieldName: 'vector',
    vector: mapOf(weights.ofQuery(text)),
  }));
}

export const ENGINES: Record<string, (texts: string[], folder: string) => Engine> = {
  'granary searchText': granaryText,
  'zvec full-text': zvecText,
  'granary SparseVectorStore': granarySparse,
  'exhaustive inverted index, TypeScript': exhaustive,
  'zvec sparse, flat': zvecSparse,
};
