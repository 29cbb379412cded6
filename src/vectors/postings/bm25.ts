import type { PostingQuery } from './posting-lists.js';

// The usual values, as in Lucene: how soon a repeated word stops counting, and how much a long text is marked down.
const K1 = 1.2;
const B = 0.75;

/** Turns a query of word counts into BM25's weights. `textCounts` says how many texts have each of its words. */
export function weighForBm25(
  query: PostingQuery,
  textCounts: Uint32Array,
  corpus: { count: number; length: number },
): void {
  query.base = K1 * (1 - B);
  query.slope = (K1 * B * corpus.count) / corpus.length;
  for (let at = 0; at < query.count; at++) {
    const rarity = Math.log(1 + (corpus.count - textCounts[at] + 0.5) / (textCounts[at] + 0.5));
    query.weights[at] *= (K1 + 1) * rarity;
  }
}
