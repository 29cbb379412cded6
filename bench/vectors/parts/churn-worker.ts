import { join } from 'node:path';
import type { VectorStore } from '../../../src/index.js';
import { scratchFolder, serve } from '../../contender.js';
import { type DatasetChoice, loadDataset } from '../../data/catalogue.js';
import { type Dataset, idsOf, K, rowsNamed, rowsOf } from '../../data/dataset.js';
import { seededIntegers, shuffle } from '../../data/random.js';
import { granary } from '../../granary.js';

const next = seededIntegers(4);

let data: Dataset;
let store: VectorStore;

const methods = {
  async build(choice: DatasetChoice): Promise<void> {
    data = await loadDataset(choice);
    const { dimensions, metric, vectors } = data;
    store = granary.VectorStore.open(join(scratchFolder(), 'vectors.gr'), { dimensions, metric });
    await store.insertBatch({ ids: idsOf(data), vectors });
    await store.buildIndex();
  },

  /** A different random half each time. */
  async replaceHalf(): Promise<void> {
    const rows = rowsOf(data.vectors, data.dimensions);
    const ids = shuffle(idsOf(data), next).slice(0, rows.length >> 1);
    store.delete(ids);
    await store.insertBatch({ ids, vectors: ids.map((id) => rows[Number(id)]) });
    await store.buildIndex();
  },

  answers(ef: number): number[][] {
    return rowsOf(data.queries, data.dimensions).map((query) => rowsNamed(store.search(query, { k: K, ef })));
  },
};

export type ChurnWorker = typeof methods;
serve(methods);
