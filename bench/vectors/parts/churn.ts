import { Contender } from '../../contender.js';
import { K, titleOf } from '../../data/dataset.js';
import { recallOf, trueNeighbours } from '../../data/neighbours.js';
import { recordFigures } from '../../ledger.js';
import { printTable, printVerdict } from '../../report.js';
import type { Roster } from '../roster.js';
import { leastEffort } from '../tuning.js';
import type { ChurnWorker } from './churn-worker.js';

const CYCLES = 5;
// At the default `ef`, recall is so near 1 that a worse graph would hardly show.
const FRESH_RECALL = 0.95;
const MOST_LOSS = 0.02;

export async function measureChurn({ choice, data }: Roster): Promise<void> {
  console.error(`Deleting and reinserting on ${data.name}`);
  const truth = await trueNeighbours(data);
  const contender = new Contender<ChurnWorker>('VectorStore', new URL('churn-worker.ts', import.meta.url));
  const recallAt = async (ef: number): Promise<number> => recallOf(await contender.call('answers', ef), truth);
  await contender.call('build', choice);
  const fresh = await leastEffort(recallAt, FRESH_RECALL, K);
  if (!fresh) throw new Error(`A fresh build never reaches a recall of ${FRESH_RECALL}.`);
  const recalls = [fresh.recall];
  for (let cycle = 0; cycle < CYCLES; cycle++) {
    await contender.call('replaceHalf');
    recalls.push(await recallAt(fresh.effort));
  }
  await contender.stop();

  recordFigures('Churn', { ef: fresh.effort, recalls });
  printTable(
    `Recall@10 at ef ${fresh.effort}, after deleting and reinserting half: ${titleOf(data)}`,
    recalls.map((_, cycle) => (cycle === 0 ? 'Fresh' : `Cycle ${cycle}`)),
    [recalls.map((recall) => recall.toFixed(4))],
  );
  const loss = fresh.recall - recalls[CYCLES];
  printVerdict(
    'Recall lost by deleting and reinserting half, five times',
    loss.toFixed(4),
    `≤ ${MOST_LOSS}`,
    loss <= MOST_LOSS,
  );
}
