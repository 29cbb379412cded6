import type { LogFile } from '../../kv/log/log-file.js';
import type { Match } from '../../query/filter-index.js';
import type { Engine } from '../index/engine.js';
import type { NodeSet } from '../index/node-set.js';
import type { FreshVectors } from './fresh-vectors.js';

export interface Query {
  /** Checked vectors, one after another. */
  vectors: Float32Array;
  count: number;
  /** At least 1. */
  k: number;
  /** 0 asks for an exact search. */
  ef: number;
  /** Whether `ef` is the caller's choice, and not a default. */
  isTuned?: boolean;
  nprobe?: number;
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

/** Finds the nodes nearest to a vector. */
export interface DenseEngine extends Engine {
  /** How many nodes the latest search compared with its queries. */
  readonly comparedCount?: number;
  readonly wellCount?: number;
  /** False if it has to read the rows after all, and has added none. */
  addFresh?(file: LogFile, rows: FreshVectors, first: number, end: number): boolean;
  /** Returns a node whose vector is damaged in the file, or -1. */
  search(query: Query, answers: Answers): number;
}

export type DenseNodes = NodeSet<DenseEngine>;
