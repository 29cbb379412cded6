import { expect, vi } from 'vitest';

async function loadPackage(isNative: boolean) {
  vi.resetModules();
  vi.stubEnv('GRANARY_NATIVE', isNative ? '1' : '0');
  const granary = await import('../../src/index.js');
  const { PostingEngine } = await import('../../src/vectors/postings/posting-engine.js');
  expect(granary.runtimeInfo().native).toBe(isNative);
  vi.unstubAllEnvs();
  return { ...granary, PostingEngine, path: isNative ? 'with the addon' : 'without the addon' };
}

/** Two separate copies of the package. */
export const BOTH_PATHS = [await loadPackage(true), await loadPackage(false)];

/** How many entries a copy of the package reads into an inverted index during the work. */
export async function entriesIndexed({ PostingEngine }, work: () => unknown) {
  const spy = vi.spyOn(PostingEngine.prototype, 'add');
  try {
    await work();
    return spy.mock.calls.length;
  } finally {
    spy.mockRestore();
  }
}

/** `truth` has the score of every entry that may be a hit. Entries that tie may stand in for each other. */
export function expectTopK(
  hits: { id: string; score: number; distance: number }[],
  truth: Map<string, number>,
  k: number,
) {
  const best = Float64Array.from(truth.values()).sort().reverse().subarray(0, k);
  const isNear = (a: number, b: number) => Math.abs(a - b) <= 2e-7 * Math.abs(b) + 1e-12;
  const wrong = hits.filter(
    ({ id, score, distance }, place) =>
      !isNear(score, best[place]) || !isNear(score, truth.get(id) ?? NaN) || distance !== -score,
  );
  expect(wrong).toEqual([]);
  expect([hits.length, new Set(hits.map((hit) => hit.id)).size]).toEqual([best.length, best.length]);
}

/** Whole numbers below `count`, the low ones far more often, as words come in texts. */
export function skewed(uniform: () => number, count: number) {
  return Math.floor(count ** uniform()) - 1;
}
