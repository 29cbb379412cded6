/** A posting is a node (u32) and its weight for the term (f32). */
export const POSTING_BYTES = 8;

/** How a posting counts: as its weight, or as a word's count that BM25 damps by the length of the node's text. */
export type Scoring = 'dot' | 'bm25';

/** Distinct terms, each with a weight that is not 0. The arrays may be longer than `count`. */
export interface WeightedTerms {
  terms: Uint32Array;
  weights: Float64Array;
  count: number;
}

export interface PostingQuery extends WeightedTerms {
  /** Under BM25, a posting scores weight × count / (count + base + slope × length). */
  base: number;
  slope: number;
  /** At least 1. */
  k: number;
  /** One bit for each node that may be a hit. */
  allowed: Uint32Array | undefined;
}

/** The best nodes, best first, and the earlier of two that tie. Scores are summed in float64 and rounded once. */
export interface Ranking {
  nodes: Uint32Array;
  scores: Float32Array;
}

/** A place among the postings of all lists, laid end to end. */
export interface PostingPlace {
  term: number;
  posting: number;
}

/** For each term, the nodes that have it, in order. Terms and nodes are both numbered from 0 without gaps. */
export interface PostingLists {
  /** Adds the next node. `length` is how many words its text has. */
  add(terms: WeightedTerms, length: number): void;
  remove(node: number): void;
  /** Fills in how many live nodes have each term. */
  countLive(terms: Uint32Array, count: number, counts: Uint32Array): void;
  /** Returns how many places of the ranking it filled. Only nodes that have one of the terms are ranked. */
  search(query: PostingQuery, ranking: Ranking): number;
  /** Drops the postings of removed nodes, and then the empty lists. Fills in the size that each old term is left with. */
  purge(sizes: Uint32Array): void;

  /** Fills in how many postings each term has. */
  readSizes(sizes: Uint32Array): void;
  /** Fills the chunk with postings from a place on, as if the lists still had these sizes. */
  readPostings(sizes: Uint32Array, from: PostingPlace, chunk: Uint8Array): void;
  /** Starts a load, with live nodes of these lengths. */
  restoreNodes(lengths: Uint32Array): void;
  /** Takes what `readPostings` gave, in the same order. It is not yet checksummed, and garbage may throw. */
  restorePostings(sizes: Uint32Array, from: PostingPlace, chunk: Uint8Array): void;
  close(): void;
}
