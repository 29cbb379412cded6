import type { Match } from '../../query/filter-index.js';
import type { Engine } from '../index/engine.js';
import type { NodeSet } from '../index/node-set.js';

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

/** Finds the nodes nearest to a vector. */
export interface DenseEngine extends Engine {
  /** Returns a node whose vector is damaged in the file, or -1. */
  search(query: Query, answers: Answers): number;
}

export type DenseNodes = NodeSet<DenseEngine>;
