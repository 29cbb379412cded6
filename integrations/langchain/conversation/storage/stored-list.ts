import type { KeyValueStore } from '../../../../src/kv/key-value-store.js';
import { describeValue, GranaryError } from '../../../../src/runtime/errors.js';

type Item = string | Uint8Array;

interface Head {
  /** Differs each time that the list starts afresh, so an item's key is written only once. */
  generation: number;
  length: number;
}

/** A list with its head under `key` and each item under `key/GENERATION/POSITION`. No call scans the store. */
export class StoredList<T extends Item> {
  readonly #store: KeyValueStore;
  readonly #key: string;

  constructor(store: KeyValueStore, key: string) {
    this.#store = store;
    this.#key = key;
  }

  /** Undefined for an empty list. */
  head(): Head | undefined {
    const text = this.#store.getText(this.#key);
    return text === undefined ? undefined : (JSON.parse(text) as Head);
  }

  items(): T[] {
    return readWhole(this.#store, () => {
      const head = this.head();
      return Array.from({ length: head?.length ?? 0 }, (_, position) => this.itemAt(head, position));
    });
  }

  /** Call it inside `readWhole`. */
  itemAt(head: Head | undefined, position: number): T {
    const item = head && this.#store.get(this.#itemKey(head, position));
    if (item !== undefined) return item as T;
    throw new GranaryError(
      'NOT_FOUND',
      `Item ${position} of ${describeValue(this.#key)} is missing. Other code has deleted some of its keys.`,
    );
  }

  /** Adds all the items or none, and returns the position of the first. */
  append(items: readonly T[]): number {
    return this.#store.transaction(() => {
      const head = this.head() ?? { generation: this.#store.stats().sequence, length: 0 };
      items.forEach((item, offset) => this.#store.put(this.#itemKey(head, head.length + offset), item));
      if (items.length > 0) this.#store.put(this.#key, JSON.stringify({ ...head, length: head.length + items.length }));
      return head.length;
    });
  }

  replace(items: readonly T[]): void {
    this.#store.transaction(() => {
      this.clear();
      this.append(items);
    });
  }

  clear(): void {
    this.#store.transaction(() => {
      const head = this.head();
      for (let position = 0; head && position < head.length; position++)
        this.#store.delete(this.#itemKey(head, position));
      this.#store.delete(this.#key);
    });
  }

  #itemKey({ generation }: Head, position: number): string {
    return `${this.#key}/${generation}/${position}`;
  }
}

/** A read-only store takes in commits between two calls. If one removes what `read` was reading, it starts again. */
export function readWhole<T>(store: KeyValueStore, read: () => T): T {
  for (;;) {
    const { sequence } = store.stats();
    try {
      return read();
    } catch (error) {
      const isMissing = error instanceof GranaryError && error.code === 'NOT_FOUND';
      if (!isMissing || store.stats().sequence === sequence) throw error;
    }
  }
}
