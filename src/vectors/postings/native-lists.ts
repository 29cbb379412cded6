import type { PostingCalls, PostingsHandle } from '../../native/posting-calls.js';
import type { PostingLists, PostingPlace, PostingQuery, Ranking, Scoring, WeightedTerms } from './posting-lists.js';

/** The addon's posting lists. A search skips what cannot reach the top k. */
export class NativeLists implements PostingLists {
  readonly #calls: PostingCalls;
  readonly #lists: PostingsHandle;

  constructor(calls: PostingCalls, scoring: Scoring) {
    this.#calls = calls;
    this.#lists = calls.createPostings(scoring === 'bm25' ? 1 : 0);
  }

  add({ terms, weights, count }: WeightedTerms, length: number): void {
    this.#calls.addPostings(this.#lists, terms, weights, count, length);
  }

  remove(node: number): void {
    this.#calls.removePostings(this.#lists, node);
  }

  countLive(terms: Uint32Array, count: number, counts: Uint32Array): void {
    this.#calls.countLivePostings(this.#lists, terms, count, counts);
  }

  search({ terms, weights, count, base, slope, k, allowed }: PostingQuery, { nodes, scores }: Ranking): number {
    return this.#calls.searchPostings(this.#lists, terms, weights, count, base, slope, k, allowed, nodes, scores);
  }

  purge(sizes: Uint32Array): void {
    this.#calls.purgePostings(this.#lists, sizes);
  }

  readSizes(sizes: Uint32Array): void {
    this.#calls.readPostingSizes(this.#lists, sizes);
  }

  readPostings(sizes: Uint32Array, { term, posting }: PostingPlace, chunk: Uint8Array): void {
    this.#calls.readPostings(this.#lists, sizes, term, posting, chunk);
  }

  restoreNodes(lengths: Uint32Array): void {
    this.#calls.restorePostingNodes(this.#lists, lengths);
  }

  restorePostings(sizes: Uint32Array, { term, posting }: PostingPlace, chunk: Uint8Array): void {
    this.#calls.restorePostings(this.#lists, sizes, term, posting, chunk);
  }

  close(): void {
    this.#calls.closePostings(this.#lists);
  }
}
