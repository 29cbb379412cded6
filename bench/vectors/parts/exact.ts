import { titleOf } from '../../data/dataset.js';
import { printTable, printTarget, rate } from '../../report.js';
import { race, speedOf } from '../race.js';
import type { Roster } from '../roster.js';

const RECALL_QUERIES = 200;
// Rows at the same distance may come in either order, so even an exact answer can differ from the truth.
const LEAST_RECALL = 0.999;

export async function measureExact(roster: Roster): Promise<void> {
  const ours = await (await roster.get('VectorStore')).at({ way: 'exact' }, RECALL_QUERIES);
  const peers = await roster.pick(['sqlite-vec']);
  const [sqlite] = peers;
  const runners = sqlite ? [ours, await sqlite.at({})] : [ours];
  await race('Exact search', runners);
  await roster.retire(peers);
  printTable(
    `Exact search: ${titleOf(roster.data)}`,
    ['Engine', 'Recall@10', 'Queries/s'],
    runners.map((runner) => [runner.entrant.name, runner.recall.toFixed(4), rate(speedOf(runner))]),
  );
  if (ours.recall < LEAST_RECALL) throw new Error(`Exact search has a recall of only ${ours.recall}.`);
  if (sqlite) printTarget('Exact search, against sqlite-vec', speedOf(ours) / speedOf(runners[1]), 3);
}
