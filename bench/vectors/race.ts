import { availableParallelism } from 'node:os';
import { recordFigures } from '../ledger.js';
import { median, rate } from '../report.js';
import type { Setting } from './engine.js';
import type { Entrant, Runner } from './entrant.js';

const WARM_UP_SECONDS = 0.06;
const TIMED_SECONDS = 0.15;

/** One way to search one entrant. It has no runner if it never reaches the recall. */
export interface Lane {
  entrant: Entrant;
  label: string;
  runner: Runner | undefined;
}

/** Every way to search each entrant, at the least effort that reaches the recall. */
export async function tuneLanes(entrants: Entrant[], recall: number, setting: Setting = {}): Promise<Lane[]> {
  const lanes = new Map<Entrant, Lane[]>(entrants.map((entrant) => [entrant, []]));
  // Nothing here is timed, so the entrants need not wait for each other.
  const waiting = lanes.entries();
  const tuneSome = async (): Promise<void> => {
    for (const [entrant, own] of waiting) {
      for (const way of entrant.ways) {
        const runner = await entrant.tunedTo(recall, { ...setting, way });
        own.push({ entrant, label: entrant.labelFor({ way }), runner });
      }
    }
  };
  const outcomes = await Promise.allSettled(Array.from({ length: availableParallelism() }, tuneSome));
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  return [...lanes.values()].flat();
}

/** Times the runners in turns, which spreads the machine's slow moments over everyone. */
export async function race(title: string, starters: (Runner | undefined)[], rounds: number = 7): Promise<void> {
  console.error(`Timing: ${title}`);
  const runners = starters.filter((runner) => runner !== undefined);
  for (let round = 0; round < rounds; round++) {
    for (const { entrant, setting, rates } of runners)
      rates.push(await entrant.contender.call('time', setting, WARM_UP_SECONDS, TIMED_SECONDS));
  }
  recordFigures(
    title,
    runners.map(({ entrant, setting, recall, rates }) => ({ name: entrant.name, ...setting, recall, rates })),
  );
}

/** Queries a second in the median turn. Zero for one that never reached the recall. */
export function speedOf(runner: Runner | undefined): number {
  return runner ? median(runner.rates) : 0;
}

export function bestSpeed(lanes: Lane[]): number {
  return Math.max(0, ...lanes.map(({ runner }) => speedOf(runner)));
}

/** The effort, the recall and the queries a second. */
export function cellsOf(runner: Runner | undefined): string[] {
  if (!runner) return ['–', 'not reached', '–'];
  return [String(runner.setting.effort ?? 'default'), runner.recall.toFixed(3), rate(speedOf(runner))];
}
