import type { Dataset } from '../data/dataset.js';
import type { Share } from '../data/filters.js';

/** Every graph gets this many links for each node. */
export const M = 16;

/** How to search an index that is built. */
export interface Setting {
  /** `ef`, or how many wells or partitions to probe. Left out, the library's default. */
  effort?: number;
  /** One of the set-up's ways to search. */
  way?: string;
  share?: Share;
}

/** Runs one query, and gives the library's own result. */
export interface Prepared<Result = unknown> {
  search(query: number): Result | Promise<Result>;
  rowsIn(result: Result): number[];
  /** How many vectors the latest search compared. */
  scanned?(): number;
}

export interface BuildFigures {
  seconds: number;
  /** For single inserts: the time until the last is indexed, without saving. */
  streamSeconds?: number;
  /** For single inserts: the most vectors that waited for the index at one time. */
  mostPending?: number;
  /** For tiers: single inserts a second into the hot one. */
  hotRate?: number;
  wells?: number;
  fileBytes?: number;
  indexBytes?: number;
}

export type BuildDetails = Omit<BuildFigures, 'seconds'>;

export interface Engine {
  /** Timed: from vectors in memory to an index that is complete and written to files. */
  build(): Promise<BuildDetails | void> | BuildDetails | void;
  /** Not timed. */
  prepare(setting: Setting): Prepared | Promise<Prepared>;
}

export type EngineFactory = (data: Dataset, folder: string) => Engine | Promise<Engine>;
