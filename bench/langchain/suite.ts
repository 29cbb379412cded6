import { Contender } from '../contender.js';
import { loadDataset } from '../data/catalogue.js';
import { K, rowCount, titleOf } from '../data/dataset.js';
import { recallOf, trueNeighbours } from '../data/neighbours.js';
import { recordFigures } from '../ledger.js';
import type { Options } from '../options.js';
import { median, printTable, printTarget, rate } from '../report.js';
import { leastEffort } from '../vectors/tuning.js';
import type { StoreName } from './stores.js';
import type { LangChainWorker } from './worker.js';

// HNSWLib would take minutes to ingest all the glosses.
const ROWS = 30_000;
const RECALLS = [0.95, 0.99];
const ROUNDS = 5;
const NAMES: StoreName[] = ['Granary', 'HNSWLib'];

interface Lane {
  contender: Contender<LangChainWorker>;
  /** The recall that `ef` was tuned to. Null for the store's defaults. */
  target: number | null;
  ef: number | null;
  recall: number;
  rates: number[];
}

export async function runLangChainSuite(options: Options): Promise<void> {
  const data = await loadDataset({ name: 'glosses', rows: options.rows ?? ROWS });
  const truth = await trueNeighbours(data);
  const contenders = NAMES.map((name) => new Contender<LangChainWorker>(name, new URL('worker.ts', import.meta.url)));

  console.error('LangChain: ingest');
  const ingestSeconds: number[] = [];
  for (const contender of contenders)
    ingestSeconds.push(await contender.call('ingest', contender.name as StoreName, rowCount(data)));
  printTable(
    `LangChain, ingest: ${titleOf(data)}`,
    ['Store', 'Seconds', 'Documents/s'],
    NAMES.map((name, at) => [name, ingestSeconds[at].toFixed(2), rate(rowCount(data) / ingestSeconds[at])]),
  );
  printTarget("Ingest against LangChain's HNSWLib", ingestSeconds[1] / ingestSeconds[0], 5);

  console.error('LangChain: queries');
  const lanes = (await Promise.all(contenders.map((contender) => tuneLanes(contender, truth)))).flat();
  // In turns, which spreads the machine's slow moments over both.
  for (let round = 0; round < ROUNDS; round++)
    for (const { contender, ef, rates } of lanes) rates.push(await contender.call('time', ef));
  reportQueries(lanes);
}

async function tuneLanes(contender: Contender<LangChainWorker>, truth: Int32Array): Promise<Lane[]> {
  const recallAt = async (ef: number | null): Promise<number> => recallOf(await contender.call('answers', ef), truth);
  const lanes: Lane[] = [{ contender, target: null, ef: null, recall: await recallAt(null), rates: [] }];
  for (const target of RECALLS) {
    const tuned = await leastEffort(recallAt, target, lanes.at(-1)?.ef ?? K);
    if (tuned) lanes.push({ contender, target, ef: tuned.effort, recall: tuned.recall, rates: [] });
  }
  return lanes;
}

function reportQueries(lanes: Lane[]): void {
  recordFigures(
    'queries',
    lanes.map(({ contender, ...figures }) => ({ name: contender.name, ...figures })),
  );
  printTable(
    `LangChain, similaritySearch with k = ${K}`,
    ['Store', 'ef', 'Recall', 'Queries/s'],
    lanes.map(({ contender, ef, recall, rates }) => [
      contender.name,
      String(ef ?? 'default'),
      recall.toFixed(3),
      rate(median(rates)),
    ]),
  );
  for (const target of RECALLS) {
    const [ours, theirs] = NAMES.map((name) => {
      const lane = lanes.find((lane) => lane.contender.name === name && lane.target === target);
      return lane ? median(lane.rates) : 0;
    });
    printTarget(`Queries against LangChain's HNSWLib at recall ${target}`, ours / theirs, 3);
  }
}
