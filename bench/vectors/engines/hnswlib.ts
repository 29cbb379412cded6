import { createRequire } from 'node:module';
import { join } from 'node:path';
import { seconds } from '../../contender.js';
import { K, rowsOf } from '../../data/dataset.js';
import { type EngineFactory, M, type Prepared } from '../engine.js';

export function hnswlib(efConstruction: number): EngineFactory {
  return ({ dimensions, metric, vectors, queries }, folder) => {
    const { HierarchicalNSW } = createRequire(import.meta.url)('hnswlib-node') as typeof import('hnswlib-node');
    const index = new HierarchicalNSW(metric === 'cosine' ? 'ip' : 'l2', dimensions);
    // It takes only plain arrays. Making them is not counted.
    let rows = rowsOf(vectors, dimensions).map((row) => Array.from(row));
    const queryRows = rowsOf(queries, dimensions).map((row) => Array.from(row));
    return {
      async build() {
        index.initIndex(rows.length, M, efConstruction);
        const streamSeconds = await seconds(() => rows.forEach((row, label) => index.addPoint(row, label)));
        index.writeIndexSync(join(folder, 'index.bin'));
        rows = [];
        return { streamSeconds, mostPending: 0 };
      },
      prepare({ effort = K }): Prepared<{ neighbors: number[] }> {
        index.setEf(effort);
        return { search: (query) => index.searchKnn(queryRows[query], K), rowsIn: (result) => result.neighbors };
      },
    };
  };
}
