import { cached } from './cache.js';
import { type Dataset, rowsOf } from './dataset.js';
import { loadGlosses } from './glosses.js';
import { seededIntegers } from './random.js';

// Two mixes that share their first gloss have a cosine near 0.6, much as a real gloss has with its ten nearest.
// So the set has no clumps of near copies, which would make search easy.
const WEIGHTS = [1, 0.7, 0.5];

function mixGlosses({ vectors, dimensions }: Dataset, count: number): Float32Array {
  const glosses = rowsOf(vectors, dimensions);
  const next = seededIntegers(2);
  const mixes = new Float32Array(count * dimensions);
  for (const mix of rowsOf(mixes, dimensions)) {
    for (const weight of WEIGHTS) {
      const gloss = glosses[next(glosses.length)];
      for (let at = 0; at < dimensions; at++) mix[at] += weight * gloss[at];
    }
    let squares = 0;
    for (let at = 0; at < dimensions; at++) squares += mix[at] * mix[at];
    const length = Math.sqrt(squares);
    for (let at = 0; at < dimensions; at++) mix[at] /= length;
  }
  return mixes;
}

/** Weighted sums of three random glosses, at unit length. The queries are the real held-out glosses. */
export async function loadMillion(count: number = 1_000_000): Promise<Dataset> {
  const glosses = await loadGlosses();
  const vectors = new Float32Array(await cached(`million-${count}.f32`, () => mixGlosses(glosses, count)));
  return { ...glosses, name: 'million', vectors };
}
