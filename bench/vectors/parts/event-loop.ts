import { Contender, scratchFolder } from '../../contender.js';
import type { DatasetChoice } from '../../data/catalogue.js';
import { recordFigures } from '../../ledger.js';
import { printLimit, printTable } from '../../report.js';
import type { EventLoopWorker } from './event-loop-worker.js';

/** Leaves the store that it builds in the folder, and gives its path. */
export async function buildWatchingEventLoop(choice: DatasetChoice, folder: string): Promise<string> {
  console.error(`Building VectorStore on ${choice.name}, with a watch on the event loop`);
  const contender = new Contender<EventLoopWorker>('VectorStore', new URL('event-loop-worker.ts', import.meta.url));
  const { path, phases } = await contender.call('build', choice, folder);
  await contender.stop();
  recordFigures('Event loop', phases);
  printTable(
    `The event loop during a build: ${choice.name}`,
    ['Phase', 'Seconds', 'Longest hold, ms'],
    phases.map(({ name, seconds, longestHoldMs }) => [name, seconds.toFixed(1), longestHoldMs.toFixed(1)]),
  );
  printLimit('Longest hold of the event loop', Math.max(...phases.map((phase) => phase.longestHoldMs)), 50, ' ms');
  return path;
}

export async function measureEventLoop({ choice }: { choice: DatasetChoice }): Promise<void> {
  await buildWatchingEventLoop(choice, scratchFolder());
}
