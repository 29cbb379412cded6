import { Contender } from '../contender.js';
import { DATASETS, trueNeighbours } from '../data/catalogue.js';
import { median, printTable, printTarget, rate } from '../report.js';
import { ENGINES, OURS } from './engines.js';
import type { VectorWorker } from './worker.js';

const RECALL = 0.95;
const ROUNDS = 9;

interface Entry {
  contender: Contender<VectorWorker>;
  buildSeconds: number;
  tuned: { ef: number; recall: number } | null;
  rates: number[];
}

export async function runVectorSuite(datasetName: string, only: RegExp): Promise<void> {
  const data = await DATASETS[datasetName]();
  await trueNeighbours(data);
  const entries: Entry[] = [];
  let defaultRecall = 0;
  for (const name of Object.keys(ENGINES).filter((engine) => engine === OURS || only.test(engine))) {
    console.error(`Building ${name} on ${datasetName}`);
    const contender = new Contender<VectorWorker>(name, new URL('worker.ts', import.meta.url));
    const buildSeconds = await contender.call('build', name, datasetName);
    if (name === OURS) defaultRecall = await contender.call('defaultRecall');
    entries.push({ contender, buildSeconds, tuned: await contender.call('tune', RECALL), rates: [] });
  }
  // Taking turns spreads the machine's slow moments over everyone.
  const qualified = entries.filter((entry) => entry.tuned);
  for (let round = 0; round < ROUNDS; round++)
    for (const entry of qualified) entry.rates.push(await entry.contender.call('time'));
  for (const { contender, rates } of qualified) console.error(`${contender.name}: ${rates.map(rate).join(' ')}`);
  await Promise.all(entries.map((entry) => entry.contender.stop()));

  printTable(
    `${datasetName}: ${(data.vectors.length / data.dimensions).toLocaleString('en-US')} × ${data.dimensions}, ${data.metric}`,
    ['Engine', 'ef', 'Recall@10', 'Queries/s', 'Ingest and build, s'],
    entries.map(({ contender, tuned, rates, buildSeconds }) => [
      contender.name,
      ...(tuned ? [String(tuned.ef), tuned.recall.toFixed(3), rate(median(rates))] : ['–', `under ${RECALL}`, '–']),
      buildSeconds.toFixed(1),
    ]),
  );
  const [ours, peers] = [entries[0], qualified.filter((entry) => entry.contender.name !== OURS)];
  if (peers.length > 0) {
    printTarget(
      'Queries/s against the fastest peer',
      median(ours.rates) / Math.max(...peers.map((peer) => median(peer.rates))),
      3,
    );
    printTarget(
      'Ingest and build against the fastest peer',
      Math.min(...peers.map((peer) => peer.buildSeconds)) / ours.buildSeconds,
      2,
    );
  }
  printTarget('Recall@10 with default settings', defaultRecall, 0.97, '');
}
