import { rowCount, titleOf } from '../../data/dataset.js';
import { megabytes, printTable, printTarget, rate } from '../../report.js';
import type { Runner } from '../entrant.js';
import { race, speedOf, tuneLanes } from '../race.js';
import type { Roster } from '../roster.js';
import type { SetUpName } from '../set-ups.js';

const RECALL = 0.95;
const ROUNDS = 3;
const PRESET_RECALLS = new Map<SetUpName, number>([
  ['CascadeIndex, small', 0.95],
  ['CascadeIndex, large', 0.95],
  ['CascadeIndex, highRecall', 0.99],
  ['CascadeIndex, fastSearch', 0.9],
]);
const STORES: SetUpName[] = [
  'VectorStore',
  'VectorStore, single inserts',
  'MmapVectorStore',
  'MmapVectorStore, float16',
  'GravityWellIndex, single inserts',
  ...PRESET_RECALLS.keys(),
  'HybridVectorStore, single inserts',
];

export async function compareStores(roster: Roster): Promise<void> {
  const entrants = await roster.pick(STORES, roster.options.stores);
  const byDefault: Runner[] = [];
  for (const entrant of entrants) byDefault.push(await entrant.at({}));
  const tuned = (await tuneLanes(entrants, RECALL)).map(({ runner }) => runner);
  await race('Stores', [...byDefault, ...tuned], ROUNDS);

  printTable(
    `Dense stores: ${titleOf(roster.data)}`,
    [
      'Store',
      'Ingest and build, s',
      'Single inserts/s',
      'Default recall@10',
      'Default queries/s',
      `Queries/s at ${RECALL}`,
      'File, MB',
      'Index files, MB',
    ],
    entrants.map(({ name, build }, row) => [
      name,
      build.seconds.toFixed(1),
      build.streamSeconds ? rate(rowCount(roster.data) / build.streamSeconds) : '–',
      byDefault[row].recall.toFixed(3),
      rate(speedOf(byDefault[row])),
      tuned[row] ? rate(speedOf(tuned[row])) : 'not reached',
      megabytes(build.fileBytes!),
      megabytes(build.indexBytes!),
    ]),
  );
  for (const { entrant, recall } of byDefault) {
    const [target, { hotRate }] = [PRESET_RECALLS.get(entrant.name), entrant.build];
    if (target) printTarget(`${entrant.name}: recall@10`, recall, target, '');
    if (hotRate) console.log(`- HybridVectorStore, without the promotion: ${rate(hotRate)} inserts/s`);
  }
}
