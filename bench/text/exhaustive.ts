import { K } from './corpus.js';
import type { Sparse } from './weights.js';

// Float32 scores differ from these by up to 6e-8 of their size.
const TIE_SHARE = 2e-7;

/** Scores every posting of a query's terms. It is both the judge and the measure of what pruning saves. */
export class ExhaustiveScorer {
  readonly #lists: { rows: Uint32Array; values: Float64Array }[];
  readonly #scores: Float64Array;

  constructor(vectors: Sparse[]) {
    const lists: { rows: number[]; values: number[] }[] = [];
    vectors.forEach(({ indices, values }, row) =>
      indices.forEach((index, at) => {
        const list = (lists[index] ??= { rows: [], values: [] });
        list.rows.push(row);
        list.values.push(values[at]);
      }),
    );
    this.#lists = lists.map(({ rows, values }) => ({
      rows: Uint32Array.from(rows),
      values: Float64Array.from(values),
    }));
    this.#scores = new Float64Array(vectors.length);
  }

  /** The best rows, best first. */
  search(query: Sparse): number[] {
    const scores = this.#scores.fill(0);
    for (let term = 0; term < query.indices.length; term++) {
      const { rows, values } = this.#lists[query.indices[term]];
      const weight = query.values[term];
      for (let at = 0; at < rows.length; at++) scores[rows[at]] += weight * values[at];
    }
    const best: number[] = [];
    for (let row = 0, least = 0; row < scores.length; row++) {
      if (scores[row] <= least) continue;
      best.push(row);
      best.sort((a, b) => scores[b] - scores[a]).splice(K);
      if (best.length === K) least = scores[best[K - 1]];
    }
    return best;
  }

  /** For each answer, whether it is the true top ten in order. Rows that tie may stand in for each other. */
  judge(query: Sparse, answers: number[][]): boolean[] {
    const scores = this.search(query).map((row) => this.#scores[row]);
    const isRight = (row: number, place: number): boolean =>
      Math.abs(this.#scores[row] - scores[place]) <= TIE_SHARE * scores[place];
    return answers.map((rows) => new Set(rows).size === scores.length && rows.every(isRight));
  }
}
