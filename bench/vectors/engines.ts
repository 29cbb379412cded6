// Every engine, through its public JavaScript API. All use M = 16.
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { K } from '../data/catalogue.js';
import { type Dataset, rowsOf } from '../data/dataset.js';

const load = createRequire(import.meta.url);
const M = 16;

/** Runs one query, and gives the library's own result. */
export interface Prepared<Result = unknown> {
  search(query: number): Result;
  rowsIn(result: Result): number[];
}

export interface Engine {
  /** Timed: from vectors in memory to an index that is complete and written to files. */
  build(): Promise<void> | void;
  /** Not timed. An `ef` of undefined asks for the library's default. */
  prepare(ef: number | undefined): Prepared;
}

export type EngineFactory = (data: Dataset, folder: string) => Engine | Promise<Engine>;

function idsFor({ vectors, dimensions }: Dataset): string[] {
  return Array.from({ length: vectors.length / dimensions }, (_, row) => String(row));
}

const granary: EngineFactory = async (data, folder) => {
  const { VectorStore } = (await import('../../dist/esm/index.js')) as typeof import('../../src/index.js');
  const { dimensions, metric, vectors } = data;
  const [path, ids, queries] = [join(folder, 'vectors.gr'), idsFor(data), rowsOf(data.queries, dimensions)];
  let store: ReturnType<typeof VectorStore.open> | undefined;
  return {
    async build() {
      const writer = VectorStore.open(path, { dimensions, metric });
      await writer.insertBatch({ ids, vectors });
      await writer.buildIndex();
      writer.close();
    },
    prepare(ef): Prepared<{ id: string }[]> {
      const opened = (store ??= VectorStore.open(path));
      return {
        search: (query) => opened.search(queries[query], { k: K, ef }),
        rowsIn: (hits) => hits.map((hit) => Number(hit.id)),
      };
    },
  };
};

// The embeddings have unit length, so the peers get the dot product, which is their cheaper way to the same order.
function hnswlib(efConstruction: number): EngineFactory {
  return ({ dimensions, metric, vectors, queries }, folder) => {
    const { HierarchicalNSW } = load('hnswlib-node') as typeof import('hnswlib-node');
    const index = new HierarchicalNSW(metric === 'cosine' ? 'ip' : 'l2', dimensions);
    // It takes only plain arrays. Making them is not counted.
    let rows = rowsOf(vectors, dimensions).map((row) => Array.from(row));
    const queryRows = rowsOf(queries, dimensions).map((row) => Array.from(row));
    return {
      build() {
        index.initIndex(rows.length, M, efConstruction);
        rows.forEach((row, label) => index.addPoint(row, label));
        index.writeIndexSync(join(folder, 'index.bin'));
        rows = [];
      },
      prepare(ef = K): Prepared<{ neighbors: number[] }> {
        index.setEf(ef);
        return { search: (query) => index.searchKnn(queryRows[query], K), rowsIn: (result) => result.neighbors };
      },
    };
  };
}

function usearch(quantization: string, efConstruction: number): EngineFactory {
  return ({ dimensions, metric, vectors, queries }, folder) => {
    const { Index } = load('usearch');
    const cosineAs = quantization === 'i8' ? 'cos' : 'ip';
    const config = {
      dimensions,
      metric: metric === 'cosine' ? cosineAs : 'l2sq',
      quantization,
      connectivity: M,
      expansion_add: efConstruction,
    };
    const keys = BigUint64Array.from({ length: vectors.length / dimensions }, (_, row) => BigInt(row));
    const [path, queryRows] = [join(folder, 'index.usearch'), rowsOf(queries, dimensions)];
    return {
      build() {
        const index = new Index(config);
        index.add(keys, vectors, availableParallelism());
        index.save(path);
      },
      prepare(ef): Prepared<{ keys: BigUint64Array }> {
        const index = new Index({ ...config, expansion_search: ef });
        index.load(path);
        return {
          search: (query) => index.search(queryRows[query], K, 1),
          rowsIn: (result) => Array.from(result.keys, Number),
        };
      },
    };
  };
}

function zvec(quantization: 'UNDEFINED' | 'FP16' | 'INT8', reranks: boolean, efConstruction: number): EngineFactory {
  const MOST_PER_INSERT = 1024;
  return (data, folder) => {
    const z = load('@zvec/zvec') as typeof import('@zvec/zvec');
    z.ZVecInitialize({ logLevel: z.ZVecLogLevel.ERROR, queryThreads: 1, optimizeThreads: availableParallelism() });
    const indexType = z.ZVecIndexType.HNSW;
    const metricType = data.metric === 'cosine' ? z.ZVecMetricType.IP : z.ZVecMetricType.L2;
    const indexParams = {
      indexType,
      metricType,
      m: M,
      efConstruction,
      quantizeType: z.ZVecQuantizeType[quantization],
      useContiguousMemory: true,
    };
    const schema = new z.ZVecCollectionSchema({
      name: 'bench',
      vectors: { name: 'vector', dataType: z.ZVecDataType.VECTOR_FP32, dimension: data.dimensions, indexParams },
    });
    const documents = rowsOf(data.vectors, data.dimensions).map((vector, row) => ({
      id: String(row),
      vectors: { vector },
    }));
    const [path, queryRows] = [join(folder, 'collection'), rowsOf(data.queries, data.dimensions)];
    let collection: ReturnType<typeof z.ZVecOpen> | undefined;
    return {
      build() {
        const writer = z.ZVecCreateAndOpen(path, schema);
        for (let start = 0; start < documents.length; start += MOST_PER_INSERT)
          writer.insertSync(documents.slice(start, start + MOST_PER_INSERT));
        writer.optimizeSync();
        writer.closeSync();
      },
      prepare(ef): Prepared<{ id: string }[]> {
        const opened = (collection ??= z.ZVecOpen(path, { readOnly: true }));
        const params = { indexType, ef, isUsingRefiner: reranks };
        return {
          search: (query) =>
            opened.querySync({ fieldName: 'vector', vector: queryRows[query], topk: K, outputFields: [], params }),
          rowsIn: (hits) => hits.map((hit) => Number(hit.id)),
        };
      },
    };
  };
}

export const OURS = 'granary';

/** Each peer comes in several set-ups, and the best one in each measure counts. */
export const ENGINES: Record<string, EngineFactory> = {
  [OURS]: granary,
  'hnswlib-node, efC 100': hnswlib(100),
  'usearch bf16, efC 100': usearch('bf16', 100),
  'usearch bf16, efC 200': usearch('bf16', 200),
  'usearch i8, efC 100': usearch('i8', 100),
  'zvec int8, efC 100': zvec('INT8', false, 100),
  'zvec int8 + re-rank, efC 100': zvec('INT8', true, 100),
};
