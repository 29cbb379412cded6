import type { SearchOptions, VectorInput } from '../types.js';

export type TextSearchOptions = Pick<SearchOptions, 'k' | 'filter' | 'scoreThreshold'>;

export interface HybridQuery {
  vector: VectorInput;
  text: string;
}

/** `scoreThreshold` applies to the fused score. */
export interface HybridSearchOptions extends SearchOptions {
  /** `'rrf'`, the default, adds up reciprocal ranks. `'weighted'` adds up scores that are scaled to run from 0 to 1. */
  fusion?: 'rrf' | 'weighted';
  /** How much each search counts. Default: 1 each. A search with the weight 0 is not run. */
  weights?: { vector?: number; text?: number };
  /** How many hits to take from each search, and at least `k`. Default: 50, or twice `k`. */
  fetchK?: number;
  /** For `'rrf'`: the hit in place n earns weight / (rankConstant + n). Default: 60. */
  rankConstant?: number;
}

export interface MmrSearchOptions extends SearchOptions {
  /** How many of the nearest vectors to choose from, and at least `k`. Default: 20, or four times `k`. */
  fetchK?: number;
  /** From 0, where only variety counts, to 1, where only nearness to the query does. Default: 0.5. */
  lambda?: number;
}
