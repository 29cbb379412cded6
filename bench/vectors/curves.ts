import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { titleOf } from '../data/dataset.js';
import type { Runner } from './entrant.js';
import { drawCurves } from './plot.js';
import { type Lane, race, speedOf } from './race.js';
import type { Roster } from './roster.js';

// Tuning has already measured the recall at most of these.
const EFFORTS = [10, 20, 40, 80, 160, 320];
const ENOUGH_RECALL = 0.99;
const ROUNDS = 5;

/** One lane for each entrant: the one that reaches the higher recall, or else the faster. */
function bestLanes(heats: Lane[][]): Lane[] {
  const ranked = heats.toReversed().flatMap((lanes) => lanes.toSorted((a, b) => speedOf(b.runner) - speedOf(a.runner)));
  const entrants = [...new Set(heats[0].map(({ entrant }) => entrant))];
  return entrants.flatMap((entrant) => ranked.find((lane) => lane.entrant === entrant && lane.runner) ?? []);
}

/** `heats` holds the lanes of each race, by rising recall. */
export async function plotRecallAgainstSpeed({ data, options }: Roster, heats: Lane[][]): Promise<void> {
  const curves: { label: string; runners: Runner[] }[] = [];
  for (const { entrant, label, runner } of bestLanes(heats)) {
    const runners: Runner[] = [];
    for (const effort of EFFORTS) {
      runners.push(await entrant.at({ way: runner?.setting.way, effort }));
      if (runners.at(-1)!.recall >= ENOUGH_RECALL && runners.length >= 4) break;
    }
    curves.push({ label, runners });
  }
  await race(
    'Recall against speed',
    curves.flatMap(({ runners }) => runners),
    ROUNDS,
  );

  const svg = await drawCurves(
    titleOf(data),
    curves.map(({ label, runners }) => ({ label, points: runners.map((each) => [each.recall, speedOf(each)]) })),
  );
  // A trial on fewer rows must not replace the published plot.
  const folder = options.rows ? '.cache/bench-results' : 'docs/plots';
  const path = fileURLToPath(new URL(`../../${folder}/${data.name}.svg`, import.meta.url));
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, svg);
  console.log(`- Recall against speed: ${relative('.', path)}`);
}
