import { rowCount, titleOf } from '../../data/dataset.js';
import { recordFigures } from '../../ledger.js';
import { printLimit, printTable, printTarget, printVerdict, rate } from '../../report.js';
import type { Entrant, Runner } from '../entrant.js';
import { cellsOf, race } from '../race.js';
import type { Roster } from '../roster.js';

const RECALL = 0.98;
const ROUNDS = 3;

async function measureScans({ data }: Roster, wells: Entrant): Promise<void> {
  const tuned = await wells.tunedTo(RECALL);
  const runners = [await wells.at({}), ...(tuned ? [tuned] : [])];
  await race('Wells', runners, ROUNDS);
  const percents = new Map<Runner, number>();
  for (const runner of runners)
    percents.set(runner, (100 * (await wells.contender.call('meanScanned', runner.setting))) / rowCount(data));
  recordFigures('Percent scanned', [...percents.values()]);
  printTable(
    `GravityWellIndex with ${wells.build.wells} wells: ${titleOf(data)}`,
    ['nprobe', 'Recall@10', 'Queries/s', 'Vectors scanned'],
    [...percents].map(([runner, percent]) => [...cellsOf(runner), `${percent.toFixed(2)}%`]),
  );
  const measure = `GravityWell: vectors scanned at recall ${RECALL}`;
  if (tuned) printLimit(measure, percents.get(tuned)!, 10, '%');
  else printVerdict(measure, 'recall not reached', '< 10%', false);
}

export async function measureWells(roster: Roster): Promise<void> {
  const wells = await roster.get('GravityWellIndex, single inserts');
  await measureScans(roster, wells);

  const graph = await roster.get('VectorStore, single inserts');
  // Its build is the same work: one addPoint for each row.
  const peers = await roster.pick(['hnswlib-node']);
  const insertRate = ({ build }: Entrant): number => rowCount(roster.data) / build.streamSeconds!;
  printTable(
    `Single inserts, until the last is indexed: ${titleOf(roster.data)}`,
    ['Engine', 'Inserts/s', 'Most vectors waiting for the index'],
    [wells, graph, ...peers].map((each) => [each.name, rate(insertRate(each)), rate(each.build.mostPending!)]),
  );
  for (const peer of peers)
    printTarget('GravityWell: single inserts, against hnswlib-node', insertRate(wells) / insertRate(peer), 20);
}
