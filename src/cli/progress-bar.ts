import { SingleBar } from 'cli-progress';
import type { Progress } from '../index.js';

const STEPS = 1000;
const LOG_INTERVAL_MS = 5000;
// Work that is over sooner needs no bar.
const QUIET_MS = 250;

/** A bar on standard error, or a line every few seconds when that is not a terminal. */
export class ProgressBar {
  readonly #label: string;
  readonly #createdAt = performance.now();
  #bar: SingleBar | undefined;

  constructor(label: string) {
    this.#label = label;
  }

  static async during<T>(label: string, work: (onProgress: (progress: Progress) => void) => Promise<T>): Promise<T> {
    const bar = new ProgressBar(label);
    try {
      return await work((progress) => bar.update(progress));
    } finally {
      bar.stop();
    }
  }

  update({ done, total }: Progress): void {
    if (total === 0 || performance.now() - this.#createdAt < QUIET_MS) return;
    const value = Math.min(STEPS, Math.round((STEPS * done) / total));
    if (this.#bar) return this.#bar.update(value);
    this.#bar = new SingleBar({
      format: `${this.#label} [{bar}] {percentage}% in {duration_formatted}`,
      barsize: 30,
      stream: process.stderr,
      noTTYOutput: true,
      notTTYSchedule: LOG_INTERVAL_MS,
      // Changes no terminal mode, so that Ctrl-C leaves nothing to restore.
      linewrap: true,
    });
    this.#bar.start(STEPS, value);
  }

  stop(): void {
    this.#bar?.stop();
  }
}
