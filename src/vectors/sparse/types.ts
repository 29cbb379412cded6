import type { StoreOptions, StoreStats } from '../../kv/store.js';
import type { SearchOptions, VectorBatch, VectorEntry } from '../types.js';

/**
 * Indices with their values, in any order, or a map from terms to weights. Weights are rounded to float32.
 * The term `'7'` and the index 7 are the same dimension.
 */
export type SparseVectorInput =
  | { indices: ArrayLike<number>; values: ArrayLike<number> }
  | Readonly<Record<string, number>>
  | ReadonlyMap<string | number, number>;

/** A stored vector, in the form and order that it was given in. */
export type SparseVector =
  { indices: Uint32Array; values: Float32Array } | Record<string, number> | Map<string | number, number>;

export interface SparseVectorStoreOptions extends StoreOptions {
  /** Indices must be below this. Default: any up to 2³² − 1. Fixed once the store is created. */
  vocabSize?: number;
}

export interface SparseVectorBatch extends Omit<VectorBatch, 'vectors'> {
  vectors: readonly SparseVectorInput[];
}

export type SparseSearchOptions = Pick<SearchOptions, 'k' | 'filter' | 'scoreThreshold'>;

export interface SparseVectorEntry extends Omit<VectorEntry, 'vector'> {
  vector: SparseVector;
}

export interface SparseVectorStoreStats extends StoreStats {
  vocabSize: number | undefined;
  /** Dimensions in which some vector has a weight other than 0. */
  terms: number;
  /** Weights other than 0, in all vectors together. */
  postings: number;
}
