// Texts as sparse vectors, by the textbook's formulas and without any of Granary's code.
import { wordsOf } from './corpus.js';

export interface Sparse {
  indices: number[];
  values: number[];
}

/** A row's score for a query is the dot product of the two vectors. */
export interface Weights {
  rows: Sparse[];
  ofQuery(text: string): Sparse;
}

class WordCounts {
  readonly rows: Sparse[];
  /** For each word, how many texts have it. */
  readonly spread: number[] = [];
  readonly #indices = new Map<string, number>();

  constructor(texts: string[]) {
    const words = texts.map(wordsOf);
    for (const word of words.flat()) if (!this.#indices.has(word)) this.#indices.set(word, this.spread.push(0) - 1);
    this.rows = words.map((row) => this.count(row));
    for (const { indices } of this.rows) for (const index of indices) this.spread[index]++;
  }

  count(words: string[]): Sparse {
    const counts = new Map<number, number>();
    for (const index of words.map((word) => this.#indices.get(word)))
      if (index !== undefined) counts.set(index, (counts.get(index) ?? 0) + 1);
    return { indices: [...counts.keys()], values: [...counts.values()] };
  }
}

export function bm25Weights(texts: string[]): Weights {
  const [k1, b] = [1.2, 0.75];
  const counts = new WordCounts(texts);
  const lengths = counts.rows.map(({ values }) => sum(values));
  const averageLength = sum(lengths) / texts.length;
  const idf = counts.spread.map((spread) => Math.log(1 + (texts.length - spread + 0.5) / (spread + 0.5)));
  const rows = counts.rows.map(({ indices, values }, row) => {
    const damping = k1 * (1 - b + (b * lengths[row]) / averageLength);
    return { indices, values: values.map((count, at) => (idf[indices[at]] * count * (k1 + 1)) / (count + damping)) };
  });
  return { rows, ofQuery: (text) => counts.count(wordsOf(text)) };
}

/** Of unit length, so that a score is a cosine. */
export function tfIdfWeights(texts: string[]): Weights {
  const counts = new WordCounts(texts);
  const weigh = ({ indices, values }: Sparse): Sparse => {
    const raw = values.map((count, at) => count * (1 + Math.log(texts.length / counts.spread[indices[at]])));
    const length = Math.hypot(...raw);
    return { indices, values: raw.map((value) => Math.fround(value / length)) };
  };
  return { rows: counts.rows.map(weigh), ofQuery: (text) => weigh(counts.count(wordsOf(text))) };
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
