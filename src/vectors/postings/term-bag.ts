import type { WeightedTerms } from './posting-lists.js';

/** Gathers the terms of one entry or query. The weights of a term that comes again add up. */
export class TermBag implements WeightedTerms {
  terms: Uint32Array = new Uint32Array(64);
  weights: Float64Array = new Float64Array(64);
  count = 0;
  /** How many times a term was put in, repeats included. */
  length = 0;
  // Where each term is in `terms`. It is never cleared: a place counts only if it points back at its term.
  #places: Uint32Array = new Uint32Array(64);

  clear(): void {
    this.count = this.length = 0;
  }

  put(term: number, weight: number): void {
    this.length++;
    this.#places = withRoomFor(term, this.#places);
    const place = this.#places[term];
    if (place < this.count && this.terms[place] === term) return void (this.weights[place] += weight);
    this.terms = withRoomFor(this.count, this.terms);
    this.weights = withRoomFor(this.count, this.weights);
    this.#places[term] = this.count;
    this.terms[this.count] = term;
    this.weights[this.count++] = weight;
  }
}

/** The array itself, or a longer copy if the index lies past its end. */
export function withRoomFor<T extends Uint32Array | Float32Array | Float64Array>(index: number, items: T): T {
  if (index < items.length) return items;
  const longer = new (items.constructor as new (length: number) => T)(2 * index + 1);
  longer.set(items);
  return longer;
}
