// Everything that a run finds: its verdicts for the summary, and its raw figures for the JSON file.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../src/runtime/errors.js';

export interface Verdict {
  suite: string;
  measure: string;
  target: string;
  measured: string;
  outcome: 'met' | 'MISSED' | 'FAILED';
}

const FOLDER = fileURLToPath(new URL('../.cache/bench-results', import.meta.url));

export const RESULTS_PATH: string = join(FOLDER, `${new Date().toISOString().replace(/:|\..*/g, '')}.json`);
export const verdicts: Verdict[] = [];

const figures: Record<string, Record<string, unknown>> = {};
let suite = 'run';

/** Files what follows under this suite. */
export function beginSuite(name: string): void {
  suite = name;
}

export function recordVerdict(verdict: Omit<Verdict, 'suite'>): void {
  verdicts.push({ suite, ...verdict });
}

export function recordFigures(name: string, value: unknown): void {
  (figures[suite] ??= {})[name] = value;
}

/** Runs one piece of the benchmark. A failure goes into the summary, and the run goes on. */
export async function attempt<Result>(name: string, work: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await work();
  } catch (error) {
    console.error(error);
    recordVerdict({ measure: name, target: '–', measured: messageOf(error).split('\n')[0], outcome: 'FAILED' });
    return undefined;
  } finally {
    // Saved as it goes, so that a run which is cut short leaves what it found.
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(RESULTS_PATH, JSON.stringify({ verdicts, figures }, null, 1));
  }
}
