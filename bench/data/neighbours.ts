// The true neighbours come from faiss's flat search, so that Granary is not its own judge.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../contender.js';
import { benchPython } from '../python.js';
import { cached } from './cache.js';
import { type Dataset, K, QUERY_COUNT, rowCount } from './dataset.js';
import { writeDataset } from './dataset-files.js';
import { filterFor, makeColumns, type Share } from './filters.js';

const SCRIPT = fileURLToPath(new URL('neighbours.py', import.meta.url));

/** The K nearest rows of each query, one query after another. With a share, only rows that match its filter count. */
export async function trueNeighbours(data: Dataset, share?: Share): Promise<Int32Array> {
  const name = `${data.name}-${rowCount(data)}${share ? `-filter-${parseFloat(share)}` : ''}`;
  const find = (): Uint8Array => {
    console.error(`Finding the true neighbours in ${name}, once.`);
    const folder = scratchFolder();
    const filtering = share && {
      columns: makeColumns(rowCount(data)),
      filters: Array.from({ length: QUERY_COUNT }, (_, query) => filterFor(share, query)),
    };
    const input = JSON.stringify({ ...writeDataset(data, folder), k: K, ...filtering });
    const found = execFileSync(benchPython(), [SCRIPT], { input, stdio: ['pipe', 'pipe', 2] });
    rmSync(folder, { recursive: true });
    return found;
  };
  return new Int32Array(await cached(`${name}.neighbours.i32`, find));
}

/** The share of the true neighbours that are in the answers, which are to the first queries. */
export function recallOf(answers: number[][], truth: Int32Array): number {
  let found = 0;
  answers.forEach((rows, query) => {
    found += truth.subarray(query * K, (query + 1) * K).filter((row) => rows.includes(row)).length;
  });
  return found / (answers.length * K);
}
