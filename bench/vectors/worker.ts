import { scratchFolder, seconds, serve } from '../contender.js';
import { DATASETS, K, trueNeighbours } from '../data/catalogue.js';
import { QUERY_COUNT } from '../data/dataset.js';
import { type Engine, ENGINES, type Prepared } from './engines.js';

const MOST_EF = 640;

let engine: Engine;
let truth: Int32Array;
let prepared: Prepared;

function recallAt(ef: number | undefined): number {
  prepared = engine.prepare(ef);
  let found = 0;
  for (let query = 0; query < QUERY_COUNT; query++) {
    const wanted = truth.subarray(query * K, (query + 1) * K);
    found += prepared.rowsIn(prepared.search(query)).filter((row) => wanted.includes(row)).length;
  }
  return found / (QUERY_COUNT * K);
}

const methods = {
  async build(engineName: string, datasetName: string): Promise<number> {
    const data = await DATASETS[datasetName]();
    truth = await trueNeighbours(data);
    engine = await ENGINES[engineName](data, scratchFolder());
    return seconds(() => engine.build());
  },

  defaultRecall: (): number => recallAt(undefined),

  /** Settles on the least `ef` that reaches the recall, or gives null. */
  tune(target: number): { ef: number; recall: number } | null {
    let [low, high] = [K - 1, K];
    for (; recallAt(high) < target; high *= 2) {
      if (high >= MOST_EF) return null;
      low = high;
    }
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (recallAt(middle) >= target) high = middle;
      else low = middle;
    }
    return { ef: high, recall: recallAt(high) };
  },

  /** Queries a second, over all the queries. An untimed pass first fills the caches that other contenders emptied. */
  async time(): Promise<number> {
    const pass = (): void => {
      for (let query = 0; query < QUERY_COUNT; query++) prepared.search(query);
    };
    pass();
    return QUERY_COUNT / (await seconds(pass));
  },
};

export type VectorWorker = typeof methods;
serve(methods);
