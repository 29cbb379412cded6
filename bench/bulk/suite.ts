import { Contender } from '../contender.js';
import { recordFigures } from '../ledger.js';
import type { Options } from '../options.js';
import { median, megabytes, printTable, printTarget, rate } from '../report.js';
import type { BulkWorker, Round } from './worker.js';
import { BARE_WRITE, DIMENSIONS, OURS, WRITERS } from './writers.js';

const ROUNDS = 7;
const TIMES = ['writtenSeconds', 'syncedSeconds'] as const;

export async function runBulkSuite(options: Options): Promise<void> {
  const names = Object.keys(WRITERS);
  const contenders = names.map((name) => new Contender<BulkWorker>(name, new URL('worker.ts', import.meta.url)));
  const rounds = Object.fromEntries(names.map((name): [string, Round[]] => [name, []]));
  let rows = 0;
  console.error('Bulk ingest');
  for (const contender of contenders) {
    rows = await contender.call('load', options.rows ?? null);
    // Not counted: it compiles the code.
    await contender.call('round', contender.name);
  }
  for (let round = 0; round < ROUNDS; round++) {
    // Each inherits the disk's work for the one before, so the order changes.
    for (const contender of round % 2 ? contenders.toReversed() : contenders)
      rounds[contender.name].push(await contender.call('round', contender.name));
  }
  recordFigures('rounds', rounds);

  const rowRate = (name: string, time: (typeof TIMES)[number]): number =>
    rows / median(rounds[name].map((round) => round[time]));
  const percentOfBare = (name: string, time: (typeof TIMES)[number]): number =>
    (100 * rowRate(name, time)) / rowRate(BARE_WRITE, time);
  printTable(
    `Bulk ingest: ${rows.toLocaleString('en-US')} × ${DIMENSIONS}`,
    [
      'Writer',
      'Vectors/s',
      'MB/s of input',
      'Of bare',
      'Vectors/s with a sync',
      'MB/s of input',
      'Of bare',
      'File, MB',
    ],
    names.map((name) => [
      name,
      ...TIMES.flatMap((time) => [
        rate(rowRate(name, time)),
        megabytes(rowRate(name, time) * DIMENSIONS * Float32Array.BYTES_PER_ELEMENT),
        `${percentOfBare(name, time).toFixed(0)}%`,
      ]),
      megabytes(rounds[name][0].fileBytes),
    ]),
  );
  const lower = Math.min(...TIMES.map((time) => percentOfBare(OURS, time)));
  printTarget('Bulk ingest against a bare write, the lower of synced and not', lower, 70, '%');
}
