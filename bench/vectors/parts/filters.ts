import { titleOf } from '../../data/dataset.js';
import { SHARES } from '../../data/filters.js';
import { printTable, printTarget } from '../../report.js';
import { bestSpeed, cellsOf, race, speedOf, tuneLanes } from '../race.js';
import type { Roster } from '../roster.js';

const RECALL = 0.95;
const ROUNDS = 5;

export async function measureFilters(roster: Roster): Promise<void> {
  const ours = await roster.get('VectorStore with metadata');
  const peers = await roster.pick(['zvec int8 with fields', 'LanceDB IVF_FLAT']);
  for (const share of SHARES) {
    const lanes = await tuneLanes([ours, ...peers], RECALL, { share });
    const byDefault = await ours.at({ share });
    await race(`Filters that match ${share}`, [byDefault, ...lanes.map(({ runner }) => runner)], ROUNDS);
    printTable(
      `Filters that match ${share}: ${titleOf(roster.data)}`,
      ['Engine', 'ef or nprobes', 'Recall@10', 'Queries/s'],
      [[ours.name, ...cellsOf(byDefault)], ...lanes.map(({ label, runner }) => [label, ...cellsOf(runner)])],
    );
    const [own, ...others] = lanes;
    printTarget(`Filter of ${share}: recall@10 with default settings`, byDefault.recall, RECALL, '');
    if (peers.length > 0)
      printTarget(
        `Filter of ${share}: queries/s at recall ${RECALL}, against the faster peer`,
        speedOf(own.runner) / bestSpeed(others),
        2,
      );
  }
  await roster.retire([ours, ...peers]);
}
