import { KeyValueStore } from '../../../src/kv/key-value-store.js';
import type { StoreOptions } from '../../../src/kv/store.js';
import { checkOptions, invalidArgument } from '../../../src/runtime/options.js';
import { borrowStore, closedError, type Lease, leaseStore, locate } from '../store-lease.js';

export interface NamespaceOptions extends StoreOptions {
  /** The store's file, or `':memory:'`. */
  path?: string;
  /** In place of a path: a store that you opened, and will close. */
  store?: KeyValueStore;
  /** Keeps this object's keys apart from others in the file. Default: `''`. */
  namespace?: string;
}

const OPTIONS = ['path', 'store', 'namespace', 'readOnly', 'durability', 'compression'];

/** The keys of a key-value store that start with `AREA/NAMESPACE/`. */
export class KeySpace {
  /** `AREA/NAMESPACE`, which is none of the space's own keys. */
  readonly root: string;
  readonly #className: string;
  #lease: Lease<KeyValueStore> | undefined;

  constructor(className: string, area: string, options: NamespaceOptions) {
    checkOptions(options, OPTIONS, className);
    const { store, namespace = '', ...opening } = options;
    const { path, ...storeOptions } = opening;
    if (typeof namespace !== 'string') throw invalidArgument('the namespace', 'a string', namespace);
    // Without slashes no namespace is the start of another, and without wildcards it can start a pattern.
    this.root = `${area}/${namespace.replace(/[%/*?\\]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)}`;
    this.#className = className;
    this.#lease =
      store === undefined
        ? leaseStore(KeyValueStore, locate(path).path, storeOptions)
        : borrowStore(store, 'putBatch', opening);
  }

  get store(): KeyValueStore {
    if (!this.#lease) throw closedError(this.#className);
    return this.#lease.store;
  }

  keyOf(name: string): string {
    if (typeof name !== 'string') throw invalidArgument('each key', 'a string', name);
    return `${this.root}/${name}`;
  }

  keysOf(names: readonly string[]): string[] {
    if (!Array.isArray(names)) throw invalidArgument('the keys', 'an array of strings', names);
    return Array.from(names, (name) => this.keyOf(name));
  }

  /** Sorted. */
  names(prefix: string = ''): string[] {
    const pattern = `${this.keyOf(prefix).replace(/[*?\\]/g, '\\$&')}*`;
    return Array.from(this.store.keys(pattern), (key) => key.slice(this.root.length + 1));
  }

  close(): void {
    const lease = this.#lease;
    this.#lease = undefined;
    lease?.release();
  }
}
