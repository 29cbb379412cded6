import { BaseStore } from '@langchain/core/stores';
import type { KeyValueStore } from '../../../src/kv/key-value-store.js';
import { inRow } from '../../../src/runtime/errors.js';
import { invalidArgument } from '../../../src/runtime/options.js';
import { typedArrayName } from '../../../src/runtime/value-kinds.js';
import { KeySpace, type NamespaceOptions } from './key-space.js';

/**
 * Bytes under string keys, for `CacheBackedEmbeddings` and for the parents of a `ParentDocumentRetriever`.
 *
 * @example
 * CacheBackedEmbeddings.fromBytesStore(embeddings, new GranaryByteStore({ path: 'cache.gr', namespace: embeddings.model }));
 */
export class GranaryByteStore extends BaseStore<string, Uint8Array> {
  lc_namespace: string[] = ['granarydb', 'storage'];
  readonly #space: KeySpace;

  constructor(options: NamespaceOptions) {
    super();
    this.#space = new KeySpace('GranaryByteStore', 'bytes', options);
  }

  /** For compaction, backups and statistics. */
  get store(): KeyValueStore {
    return this.#space.store;
  }

  async mget(keys: string[]): Promise<(Uint8Array | undefined)[]> {
    const { store } = this;
    return this.#space.keysOf(keys).map((key) => store.getBytes(key));
  }

  /** Writes all the pairs, or none. */
  async mset(pairs: [string, Uint8Array][]): Promise<void> {
    if (!Array.isArray(pairs)) throw invalidArgument('the pairs', 'an array of [key, bytes]', pairs);
    const entries = Array.from(pairs, (pair, row): [string, Uint8Array] => {
      if (typedArrayName(pair?.[1]) === 'Uint8Array') return [this.#space.keyOf(pair[0]), pair[1]];
      throw inRow(invalidArgument('the value', 'a Uint8Array', pair?.[1]), row);
    });
    this.store.putBatch(entries);
  }

  async mdelete(keys: string[]): Promise<void> {
    const { store } = this;
    store.transaction(() => this.#space.keysOf(keys).forEach((key) => store.delete(key)));
  }

  async *yieldKeys(prefix?: string): AsyncGenerator<string> {
    yield* this.#space.names(prefix);
  }

  close(): void {
    this.#space.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
