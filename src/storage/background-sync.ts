import { fdatasyncSync } from 'node:fs';
import { createRequire } from 'node:module';

const DIRTY = 0;
const STATE = 1;
const [STARTING, IDLE, SYNCING, FAILED, STOPPED] = [0, 1, 2, 3, 4];
// Leaves most of the promised 50 ms to the disk.
const GATHER_MS = 10;

const WORKER_SOURCE = `
const { descriptor, flags } = require('node:worker_threads').workerData;
Atomics.compareExchange(flags, ${STATE}, ${STARTING}, ${IDLE});
for (;;) {
  Atomics.wait(flags, ${DIRTY}, 0);
  Atomics.wait(flags, ${STATE}, ${IDLE}, ${GATHER_MS});
  if (Atomics.compareExchange(flags, ${STATE}, ${IDLE}, ${SYNCING}) !== ${IDLE}) break;
  Atomics.store(flags, ${DIRTY}, 0);
  let state = ${IDLE};
  try {
    require('node:fs').fdatasyncSync(descriptor);
  } catch {
    state = ${FAILED};
  }
  Atomics.store(flags, ${STATE}, state);
  Atomics.notify(flags, ${STATE});
}`;

/** Syncs a file shortly after each write. It takes a thread, because a timer waits while the program computes. */
export class BackgroundSync {
  readonly #descriptor: number;
  readonly #flags = new Int32Array(new SharedArrayBuffer(8));

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
    const { Worker } = createRequire(process.execPath)('node:worker_threads') as typeof import('node:worker_threads');
    const worker = new Worker(WORKER_SOURCE, {
      eval: true,
      execArgv: [],
      workerData: { descriptor, flags: this.#flags },
    });
    // If the thread cannot start, `request` goes on syncing by itself.
    worker.on('error', () => {}).unref();
  }

  request(): void {
    const state = Atomics.load(this.#flags, STATE);
    if (state === STARTING) fdatasyncSync(this.#descriptor);
    else if (state === FAILED) throw new Error('a sync in the background failed');
    else if (Atomics.exchange(this.#flags, DIRTY, 1) === 0) Atomics.notify(this.#flags, DIRTY);
  }

  /** The system reports a lost write to one sync only, so a failure on the thread must not be forgotten. */
  get failed(): boolean {
    return Atomics.load(this.#flags, STATE) === FAILED;
  }

  /** After this, the thread no longer uses the descriptor. */
  stop(): void {
    for (;;) {
      const state = Atomics.load(this.#flags, STATE);
      if (state === SYNCING) Atomics.wait(this.#flags, STATE, SYNCING);
      else if (Atomics.compareExchange(this.#flags, STATE, state, STOPPED) === state) break;
    }
    Atomics.store(this.#flags, DIRTY, 1);
    Atomics.notify(this.#flags, DIRTY);
    Atomics.notify(this.#flags, STATE);
  }
}
