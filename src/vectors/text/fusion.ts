// Makes one ranking of a vector search's hits and a text search's.
import { checkChoice, checkInteger, checkOptions, invalidArgument } from '../../runtime/options.js';
import { DEFAULT_K, leastScoreOf } from '../postings/posting-search.js';
import type { SearchHit } from '../types.js';
import type { HybridSearchOptions } from './types.js';

const LEAST_DEFAULT_FETCH_K = 50;
const DEFAULT_RANK_CONSTANT = 60;

export class Fusion {
  readonly fetchK: number;
  readonly weights: { vector: number; text: number };
  readonly #k: number;
  readonly #leastScore: number;
  readonly #isByRank: boolean;
  readonly #rankConstant: number;

  constructor(options: HybridSearchOptions) {
    const k = (this.#k = checkInteger('k', options.k ?? DEFAULT_K, 0));
    this.fetchK = Math.max(k, checkInteger('fetchK', options.fetchK ?? Math.max(LEAST_DEFAULT_FETCH_K, 2 * k), 0));
    this.weights = checkWeights(options.weights ?? {});
    this.#leastScore = leastScoreOf(options);
    this.#isByRank = checkChoice('fusion', options.fusion ?? 'rrf', ['rrf', 'weighted']) === 'rrf';
    this.#rankConstant = checkNotNegative('rankConstant', options.rankConstant ?? DEFAULT_RANK_CONSTANT);
  }

  /** Of two hits that tie, the one that the vector search ranks higher comes first. */
  fuse(vectorHits: SearchHit[], textHits: SearchHit[]): SearchHit[] {
    const fused = new Map<string, SearchHit>();
    const take = (hits: SearchHit[], weight: number, floor: number): void =>
      this.#sharesOf(hits, floor).forEach((share, place) => {
        const hit = fused.get(hits[place].id) ?? { ...hits[place], score: 0 };
        hit.score += weight * share;
        hit.distance = 0 - hit.score;
        fused.set(hit.id, hit);
      });
    // BM25 gives 0 to a text without the words. Vector scores have no such floor, so the last hit's stands in.
    take(vectorHits, this.weights.vector, vectorHits.at(-1)?.score ?? 0);
    take(textHits, this.weights.text, 0);
    return [...fused.values()]
      .filter((hit) => hit.score >= this.#leastScore)
      .sort((a, b) => b.score - a.score)
      .slice(0, this.#k);
  }

  #sharesOf(hits: SearchHit[], floor: number): number[] {
    if (!this.#isByRank)
      return hits.map(({ score }) => (hits[0].score > floor ? (score - floor) / (hits[0].score - floor) : 1));
    // Hits that tie share a rank, or the order of their writing would count as evidence.
    let rank = 0;
    return hits.map(({ score }, place) => {
      if (score !== hits[place - 1]?.score) rank = place + 1;
      return 1 / (this.#rankConstant + rank);
    });
  }
}

function checkWeights(weights: NonNullable<HybridSearchOptions['weights']>): Fusion['weights'] {
  checkOptions(weights, ['vector', 'text'], 'weights');
  const vector = checkNotNegative('weights.vector', weights.vector ?? 1);
  const text = checkNotNegative('weights.text', weights.text ?? 1);
  if (vector + text === 0) throw invalidArgument('one of the weights', 'above 0', 0);
  return { vector, text };
}

function checkNotNegative(name: string, value: number): number {
  if (Number.isFinite(value) && value >= 0) return value;
  throw invalidArgument(name, 'a finite number of at least 0', value);
}
