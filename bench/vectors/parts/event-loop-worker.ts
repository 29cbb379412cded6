import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { seconds, serve } from '../../contender.js';
import { type DatasetChoice, loadDataset } from '../../data/catalogue.js';
import { idsOf } from '../../data/dataset.js';
import { granary } from '../../granary.js';

const POLL_MS = 50;
// Longer than the store waits before it starts a save.
const QUIET_POLLS = 20;
const MOST_POLLS = 2400;

interface Phase {
  name: string;
  seconds: number;
  longestHoldMs: number;
}

/** The longest hold is the longest gap between the ticks of a 1 ms timer. */
async function watch(name: string, work: () => Promise<void>): Promise<Phase> {
  let [lastTick, longestHoldMs] = [performance.now(), 0];
  const tick = (): void => {
    const now = performance.now();
    longestHoldMs = Math.max(longestHoldMs, now - lastTick);
    lastTick = now;
  };
  const timer = setInterval(tick, 1);
  const spent = await seconds(work);
  // Counts a hold at the very end, and one that runs on into the next turn.
  await sleep(2);
  tick();
  clearInterval(timer);
  return { name, seconds: spent, longestHoldMs };
}

/** No call tells when the background save is over, but the store's folder does. */
async function waitForSave(folder: string): Promise<void> {
  for (let [polls, quiet] = [0, 0]; quiet < QUIET_POLLS; polls++) {
    if (polls === MOST_POLLS) throw new Error('The store did not save its index in the background.');
    await sleep(POLL_MS);
    const names = await readdir(folder);
    const isSaved = names.some((name) => name.endsWith('.graph.idx')) && !names.some((name) => name.endsWith('.tmp'));
    quiet = isSaved ? quiet + 1 : 0;
  }
}

const methods = {
  async build(choice: DatasetChoice, folder: string): Promise<{ path: string; phases: Phase[] }> {
    const data = await loadDataset(choice);
    const [path, ids] = [join(folder, 'vectors.gr'), idsOf(data)];
    const store = granary.VectorStore.open(path, { dimensions: data.dimensions, metric: data.metric });
    const phases = [
      await watch('insertBatch', () => store.insertBatch({ ids, vectors: data.vectors })),
      await watch('buildIndex', () => store.buildIndex()),
      await watch('Background save, and a quiet second', () => waitForSave(folder)),
    ];
    store.close();
    return { path, phases };
  },
};

export type EventLoopWorker = typeof methods;
serve(methods);
