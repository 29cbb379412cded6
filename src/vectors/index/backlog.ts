import { grown } from '../../native/large-array.js';

const USUAL_LENGTH = 1024;

/** The slots that commits have changed, in order, and how many of them an index has taken in. */
export class Backlog {
  length = 0;
  applied = 0;
  #slots = new Int32Array(USUAL_LENGTH);

  get next(): number {
    return this.#slots[this.applied];
  }

  push(slot: number): void {
    if (this.length === this.#slots.length) this.#slots = grown(this.#slots, 2 * this.length);
    this.#slots[this.length++] = slot;
  }

  append(slots: Int32Array, count: number): void {
    if (count === 1) return this.push(slots[0]);
    if (this.length + count > this.#slots.length) this.#slots = grown(this.#slots, 2 * this.length + count);
    this.#slots.set(slots.subarray(0, count), this.length);
    this.length += count;
  }

  clear(): void {
    if (this.#slots.length > USUAL_LENGTH) this.#slots = new Int32Array(USUAL_LENGTH);
    this.length = this.applied = 0;
  }
}
