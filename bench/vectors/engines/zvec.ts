import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { K, rowCount, rowsNamed, rowsOf } from '../../data/dataset.js';
import { FIELDS, makeMetadata, sqlFilterFor } from '../../data/filters.js';
import { type EngineFactory, M, type Prepared } from '../engine.js';

const MOST_PER_INSERT = 1024;
// By default it scans the matches of a filter up to a tenth of the rows, but its graph is faster at a twentieth.
const MOST_SCANNED_SHARE = 0.01;

export function zvec(efConstruction: number, hasFields: boolean = false): EngineFactory {
  return (data, folder) => {
    const z = createRequire(import.meta.url)('@zvec/zvec') as typeof import('@zvec/zvec');
    z.ZVecInitialize({
      logLevel: z.ZVecLogLevel.ERROR,
      queryThreads: 1,
      optimizeThreads: availableParallelism(),
      bruteForceByKeysRatio: MOST_SCANNED_SHARE,
    });
    const indexType = z.ZVecIndexType.HNSW;
    const metricType = data.metric === 'cosine' ? z.ZVecMetricType.IP : z.ZVecMetricType.L2;
    const quantizeType = z.ZVecQuantizeType.INT8;
    const indexParams = { indexType, metricType, m: M, efConstruction, quantizeType, useContiguousMemory: true };
    const schema = new z.ZVecCollectionSchema({
      name: 'bench',
      vectors: { name: 'vector', dataType: z.ZVecDataType.VECTOR_FP32, dimension: data.dimensions, indexParams },
      fields: (hasFields ? FIELDS : []).map((name) => ({
        name,
        dataType: z.ZVecDataType.INT32,
        indexParams: { indexType: z.ZVecIndexType.INVERT },
      })),
    });
    const metadata = hasFields ? makeMetadata(rowCount(data)) : undefined;
    const documents = rowsOf(data.vectors, data.dimensions).map((vector, row) => ({
      id: String(row),
      vectors: { vector },
      ...(metadata && { fields: metadata[row] }),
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
      prepare({ effort, way, share }): Prepared<{ id: string }[]> {
        const opened = (collection ??= z.ZVecOpen(path, { readOnly: true }));
        const params = { indexType, ef: effort, isUsingRefiner: way === 're-rank' };
        return {
          search: (query) =>
            opened.querySync({
              fieldName: 'vector',
              vector: queryRows[query],
              topk: K,
              outputFields: [],
              params,
              ...(share && { filter: sqlFilterFor(share, query) }),
            }),
          rowsIn: rowsNamed,
        };
      },
    };
  };
}
