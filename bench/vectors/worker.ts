import { scratchFolder, seconds, serve } from '../contender.js';
import { type DatasetChoice, loadDataset } from '../data/catalogue.js';
import { QUERY_COUNT } from '../data/dataset.js';
import type { BuildDetails, BuildFigures, Engine, Prepared, Setting } from './engine.js';
import { type SetUpName, setUpOf } from './set-ups.js';

// Reading the clock after every query would cost the fastest engines a few percent.
const QUICK_QUERIES_PER_LOOK = 16;
const QUICK_RATE = 5000;

let engine: Engine;
let nextQuery = 0;

/** Goes on through the queries from where the last call stopped, so that a slow engine meets different ones. */
async function rateOver(prepared: Prepared, leastSeconds: number, queriesPerLook: number): Promise<number> {
  const startedAt = performance.now();
  let [done, elapsed] = [0, 0];
  while (elapsed < leastSeconds) {
    for (let step = 0; step < queriesPerLook; step++) {
      const result = prepared.search(nextQuery);
      if (result instanceof Promise) await result;
      nextQuery = (nextQuery + 1) % QUERY_COUNT;
    }
    done += queriesPerLook;
    elapsed = (performance.now() - startedAt) / 1000;
  }
  return done / elapsed;
}

const methods = {
  async build(name: SetUpName, choice: DatasetChoice): Promise<BuildFigures> {
    engine = await setUpOf(name).engine!(await loadDataset(choice), scratchFolder());
    let details: BuildDetails = {};
    const total = await seconds(async () => (details = (await engine.build()) ?? {}));
    return { ...details, seconds: total };
  },

  /** The rows found for each of the first queries. */
  async answers(setting: Setting, count: number): Promise<number[][]> {
    const prepared = await engine.prepare(setting);
    const answers: number[][] = [];
    for (let query = 0; query < count; query++) answers.push(prepared.rowsIn(await prepared.search(query)));
    return answers;
  },

  /** Queries a second. The warm-up fills the caches that other contenders emptied. */
  async time(setting: Setting, warmUpSeconds: number, timedSeconds: number): Promise<number> {
    const prepared = await engine.prepare(setting);
    const warmRate = await rateOver(prepared, warmUpSeconds, 1);
    return rateOver(prepared, timedSeconds, warmRate > QUICK_RATE ? QUICK_QUERIES_PER_LOOK : 1);
  },

  /** How many vectors a query compares, on average. */
  async meanScanned(setting: Setting): Promise<number> {
    const prepared = await engine.prepare(setting);
    let sum = 0;
    for (let query = 0; query < QUERY_COUNT; query++) {
      prepared.search(query);
      sum += prepared.scanned!();
    }
    return sum / QUERY_COUNT;
  },
};

export type VectorWorker = typeof methods;
serve(methods);
