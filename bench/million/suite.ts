import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Contender, scratchFolder } from '../contender.js';
import { type DatasetChoice, loadDataset } from '../data/catalogue.js';
import { K, titleOf } from '../data/dataset.js';
import { recallOf, trueNeighbours } from '../data/neighbours.js';
import { recordFigures } from '../ledger.js';
import type { Options } from '../options.js';
import { median, megabytes, printLimit, printTable } from '../report.js';
import { buildWatchingEventLoop } from '../vectors/parts/event-loop.js';
import { leastEffort } from '../vectors/tuning.js';
import type { Memory } from './private-memory.js';
import type { Latencies, MillionReader } from './reader.js';

const RECALL = 0.95;
const OPENINGS = 7;

type Reader = Contender<MillionReader>;

interface Opening extends Memory {
  openMs: number;
  /** This pass also pays for compiling the code and mapping the pages. */
  firstPass: Latencies;
  secondPass: Latencies;
}

function report(title: string, openings: Opening[], float32Bytes: number): void {
  printTable(
    title,
    [
      'Open to first answer, ms',
      'p99 of first pass, ms',
      'p50, ms',
      'p99, ms',
      'Private memory, MB',
      'Mapped file pages, MB',
    ],
    openings.map(({ openMs, firstPass, secondPass, privateBytes, fileBytes }) => [
      openMs.toFixed(0),
      ...[firstPass.p99Ms, secondPass.p50Ms, secondPass.p99Ms].map((ms) => ms.toFixed(2)),
      megabytes(privateBytes),
      megabytes(fileBytes),
    ]),
  );
  const typical = (figure: (opening: Opening) => number): number => median(openings.map(figure));
  printLimit(
    `p99 at recall ${RECALL}`,
    typical(({ secondPass }) => secondPass.p99Ms),
    2,
    ' ms',
  );
  printLimit(
    'From open() to the first answer',
    typical(({ openMs }) => openMs),
    200,
    ' ms',
  );
  printLimit(
    'Private memory, of the float32 size',
    (100 * typical(({ privateBytes }) => privateBytes)) / float32Bytes,
    40,
    '%',
  );
}

export async function runMillionSuite({ rows }: Options): Promise<void> {
  const choice: DatasetChoice = { name: 'million', rows };
  const data = await loadDataset(choice);
  const truth = await trueNeighbours(data);
  const folder = scratchFolder();
  const queriesPath = join(folder, 'queries.f32');
  writeFileSync(queriesPath, data.queries);
  const path = await buildWatchingEventLoop(choice, folder);

  const inFreshProcess = async <Result>(work: (reader: Reader, openMs: number) => Promise<Result>): Promise<Result> => {
    const reader: Reader = new Contender('VectorStore', new URL('reader.ts', import.meta.url));
    const result = await work(reader, await reader.call('open', path, queriesPath, data.dimensions));
    await reader.call('close');
    await reader.stop();
    return result;
  };
  const { tuned, defaultRecall } = await inFreshProcess(async (reader) => {
    const recallAt = async (ef: number | null): Promise<number> => recallOf(await reader.call('answers', ef), truth);
    return { tuned: await leastEffort(recallAt, RECALL, K), defaultRecall: await recallAt(null) };
  });
  if (!tuned) throw new Error(`No ef reaches a recall of ${RECALL}.`);
  const openings: Opening[] = [];
  for (let count = 0; count < OPENINGS; count++) {
    const opening = await inFreshProcess(async (reader, openMs) => ({
      openMs,
      firstPass: await reader.call('latencies', tuned.effort),
      secondPass: await reader.call('latencies', tuned.effort),
      ...(await reader.call('growth')),
    }));
    openings.push(opening);
  }
  rmSync(folder, { recursive: true });

  recordFigures('Openings', { ...tuned, defaultRecall, openings });
  const setting = `recall@10 ${tuned.recall.toFixed(3)} at ef ${tuned.effort}, and ${defaultRecall.toFixed(3)} by default`;
  report(`Fresh processes: ${titleOf(data)}; ${setting}`, openings, data.vectors.byteLength);
}
