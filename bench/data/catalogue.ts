import { createRequire } from 'node:module';
import { cached } from './cache.js';
import { type Dataset, rowsOf } from './dataset.js';
import { loadFashionMnist } from './fashion-mnist.js';
import { loadGlosses } from './glosses.js';

export const K = 10;
export const DATASETS: Record<string, () => Promise<Dataset>> = {
  'fashion-mnist': loadFashionMnist,
  glosses: loadGlosses,
};

/** Each query's K true neighbours, from hnswlib's brute-force search, so that Granary is not its own judge. */
export async function trueNeighbours({ name, dimensions, metric, vectors, queries }: Dataset): Promise<Int32Array> {
  const find = (): Int32Array => {
    console.error(`Finding the true neighbours in ${name}, once.`);
    const { BruteforceSearch } = createRequire(import.meta.url)('hnswlib-node') as typeof import('hnswlib-node');
    const index = new BruteforceSearch(metric === 'cosine' ? 'cosine' : 'l2', dimensions);
    index.initIndex(vectors.length / dimensions);
    rowsOf(vectors, dimensions).forEach((row, label) => index.addPoint(Array.from(row), label));
    return Int32Array.from(
      rowsOf(queries, dimensions).flatMap((query) => index.searchKnn(Array.from(query), K).neighbors),
    );
  };
  return new Int32Array(await cached(`${name}.neighbours.i32`, find));
}
