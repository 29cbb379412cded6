import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Index, IndexConfig, Matches } from 'usearch';
import { K, rowsOf } from '../../data/dataset.js';
import { type EngineFactory, M, type Prepared } from '../engine.js';

export function usearch(efConstruction: number): EngineFactory {
  return ({ dimensions, metric, vectors, queries }, folder) => {
    const library = createRequire(import.meta.url)('usearch') as typeof import('usearch');
    const config: IndexConfig = {
      dimensions,
      metric: metric === 'cosine' ? library.MetricKind.IP : library.MetricKind.L2sq,
      quantization: library.ScalarKind.BF16,
      connectivity: M,
      expansion_add: efConstruction,
      expansion_search: 0,
      multi: false,
    };
    const keys = BigUint64Array.from({ length: vectors.length / dimensions }, (_, row) => BigInt(row));
    const [path, queryRows] = [join(folder, 'index.usearch'), rowsOf(queries, dimensions)];
    // An index keeps the `ef` that it was made with, so each value needs a copy.
    const copies = new Map<number, Index>();
    const loadCopy = (ef: number): Index => {
      const index = new library.Index({ ...config, expansion_search: ef });
      index.load(path);
      copies.set(ef, index);
      return index;
    };
    return {
      build() {
        const index = new library.Index(config);
        index.add(keys, vectors, availableParallelism());
        index.save(path);
      },
      prepare({ effort = 0 }): Prepared<Matches> {
        const index = copies.get(effort) ?? loadCopy(effort);
        return {
          search: (query) => index.search(queryRows[query], K, 1),
          rowsIn: (result) => Array.from(result.keys, Number),
        };
      },
    };
  };
}
