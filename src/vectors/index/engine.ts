import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import type { Match } from '../../query/filter-index.js';

export interface Query {
  /** Checked vectors, one after another. */
  vectors: Float32Array;
  count: number;
  /** At least 1. */
  k: number;
  /** 0 asks for an exact search. */
  ef: number;
  /** With at least one match. */
  match: Match | undefined;
}

/**
 * `k` places for each query, nearest first. Distances are squared Euclidean (between unit vectors, for the cosine),
 * or minus twice the dot product.
 */
export class Answers {
  counts = new Uint32Array(1);
  nodes = new Uint32Array(64);
  distances = new Float32Array(64);

  reserve(queryCount: number, k: number): this {
    if (queryCount > this.counts.length) this.counts = new Uint32Array(queryCount);
    if (queryCount * k > this.nodes.length) {
      this.nodes = new Uint32Array(queryCount * k);
      this.distances = new Float32Array(queryCount * k);
    }
    return this;
  }
}

export interface BuildState {
  hasGraph: boolean;
  /** How many nodes the background build is through with. */
  built: number;
}

/** Finds nearest nodes. A node is one version of one vector; they are numbered in the order that they are added. */
export interface Engine {
  add(file: LogFile, record: LogRecord): void;
  remove(node: number): void;
  /** Takes the positions of the live nodes' values in a compacted file. */
  relocate(file: LogFile, positions: Float64Array): void;
  /** Starts on the nodes added so far, in the background. */
  build(liveCount: number): void;
  buildState(): BuildState;
  /** Returns a node whose vector is damaged in the file, or -1. */
  search(query: Query, answers: Answers): number;
  close(): void;
}
