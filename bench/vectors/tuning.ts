export interface Tuned {
  effort: number;
  recall: number;
}

const MOST_EFFORT = 2560;
// A smaller difference in effort is lost in the noise of the timing.
const TOLERANCE = 0.02;
// Below this effort, recall can stay flat for a while and then rise.
const LEAST_EFFORT_TO_GIVE_UP = 80;

/** Misses fall roughly as a power of the effort, which makes a better guess than the middle. */
function guessBetween(low: Tuned, high: Tuned, target: number): number {
  const logMisses = (recall: number): number => Math.log(1 - recall + 1e-5);
  const way = (logMisses(low.recall) - logMisses(target)) / (logMisses(low.recall) - logMisses(high.recall));
  const step = Math.max(1, Math.floor(TOLERANCE * low.effort));
  const guess = Math.round(low.effort * (high.effort / low.effort) ** way);
  return Math.min(high.effort - step, Math.max(low.effort + step, guess));
}

/** The least effort that reaches the recall, to within 2%, or undefined if the recall levels off under it. */
export async function leastEffort(
  recallAt: (effort: number) => Promise<number>,
  target: number,
  firstEffort: number,
): Promise<Tuned | undefined> {
  const probe = async (effort: number): Promise<Tuned> => ({ effort, recall: await recallAt(effort) });
  let high = await probe(firstEffort);
  let low = high;
  while (high.recall < target) {
    // Each doubling gains less than the one before, so three more like the last is a generous hope.
    const isHopeless = high.effort >= LEAST_EFFORT_TO_GIVE_UP && high.recall + 3 * (high.recall - low.recall) < target;
    if (isHopeless || high.effort >= MOST_EFFORT) return undefined;
    [low, high] = [high, await probe(2 * high.effort)];
  }
  while (high.effort - low.effort > Math.max(1, TOLERANCE * low.effort)) {
    const middle = await probe(guessBetween(low, high, target));
    if (middle.recall >= target) high = middle;
    else low = middle;
  }
  return high;
}
