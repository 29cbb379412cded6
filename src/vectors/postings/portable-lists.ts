import { viewOf } from '../../kv/format/cursor.js';
import { hasBit } from '../../query/filter-index.js';
import * as postings from './posting-lists.js';
import type { PostingPlace, PostingQuery, Ranking, WeightedTerms } from './posting-lists.js';

/** Posting lists without the addon. A search scores every posting of its terms. */
export class PortableLists implements postings.PostingLists {
  readonly #isBm25: boolean;
  /** Each holds a node, its weight, the next node, and so on. */
  #lists: number[][] = [];
  /** Undefined for a removed node. */
  #lengths: (number | undefined)[] = [];

  constructor(scoring: postings.Scoring) {
    this.#isBm25 = scoring === 'bm25';
  }

  add({ terms, weights, count }: WeightedTerms, length: number): void {
    const node = this.#lengths.push(length) - 1;
    for (let at = 0; at < count; at++) (this.#lists[terms[at]] ??= []).push(node, weights[at]);
  }

  remove(node: number): void {
    this.#lengths[node] = undefined;
  }

  countLive(terms: Uint32Array, count: number, counts: Uint32Array): void {
    for (let at = 0; at < count; at++) {
      const list = this.#lists[terms[at]];
      counts[at] = 0;
      for (let place = 0; place < list.length; place += 2) if (this.#lengths[list[place]] !== undefined) counts[at]++;
    }
  }

  search({ terms, weights, count, base, slope, k, allowed }: PostingQuery, ranking: Ranking): number {
    const sums = new Map<number, number>();
    for (let at = 0; at < count; at++) {
      const list = this.#lists[terms[at]];
      for (let place = 0; place < list.length; place += 2) {
        const [node, value] = [list[place], list[place + 1]];
        const length = this.#lengths[node];
        if (length === undefined || (allowed && !hasBit(allowed, node))) continue;
        const damping = this.#isBm25 ? value + base + slope * length : 1;
        sums.set(node, (sums.get(node) ?? 0) + (weights[at] * value) / damping);
      }
    }
    const least = Float32Array.from(sums.values()).sort()[Math.max(0, sums.size - k)];
    const best: { node: number; score: number }[] = [];
    for (const [node, sum] of sums) if (Math.fround(sum) >= least) best.push({ node, score: Math.fround(sum) });
    best.sort((a, b) => b.score - a.score || a.node - b.node).splice(k);
    ranking.nodes.set(best.map((hit) => hit.node));
    ranking.scores.set(best.map((hit) => hit.score));
    return best.length;
  }

  purge(sizes: Uint32Array): void {
    this.#lists = this.#lists.map((list) => list.filter((_, place) => this.#lengths[list[place & ~1]] !== undefined));
    this.readSizes(sizes);
    this.#lists = this.#lists.filter((list) => list.length > 0);
  }

  readSizes(sizes: Uint32Array): void {
    this.#lists.forEach((list, term) => (sizes[term] = list.length / 2));
  }

  readPostings(sizes: Uint32Array, from: PostingPlace, chunk: Uint8Array): void {
    const view = viewOf(chunk);
    forEachPlace(sizes, from, chunk, (term, posting, at) => {
      view.setUint32(at, this.#lists[term][2 * posting], true);
      view.setFloat32(at + 4, this.#lists[term][2 * posting + 1], true);
    });
  }

  restoreNodes(lengths: Uint32Array): void {
    this.#lengths = Array.from(lengths);
  }

  restorePostings(sizes: Uint32Array, from: PostingPlace, chunk: Uint8Array): void {
    const view = viewOf(chunk);
    forEachPlace(sizes, from, chunk, (term, _, at) =>
      (this.#lists[term] ??= []).push(view.getUint32(at, true), view.getFloat32(at + 4, true)),
    );
  }

  close(): void {
    this.#lists = [];
  }
}

function forEachPlace(
  sizes: Uint32Array,
  { term, posting }: PostingPlace,
  chunk: Uint8Array,
  visit: (term: number, posting: number, at: number) => void,
): void {
  for (let at = 0; at < chunk.length; at += postings.POSTING_BYTES) {
    for (; posting === sizes[term]; posting = 0) term++;
    visit(term, posting++, at);
  }
}
