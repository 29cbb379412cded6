import type { KeyValueStore } from '../../../src/kv/key-value-store.js';
import { invalidArgument } from '../../../src/runtime/options.js';
import { toKeyPart } from '../conversation/storage/key-part.js';
import { type KeyValueSource, SharedStore } from '../conversation/storage/shared-store.js';

export type NamespaceOptions = KeyValueSource & {
  /** Keeps this object's keys apart from others in the file. Default: `''`. */
  namespace?: string;
};

/** The keys of a key-value store that start with `langchain/AREA/NAMESPACE/`. */
export class KeySpace {
  /** The same without the last slash, which is none of the space's own keys. */
  readonly root: string;
  readonly #shared: SharedStore;

  constructor(className: string, area: string, options: NamespaceOptions) {
    const namespace = options?.namespace ?? '';
    if (typeof namespace !== 'string') throw invalidArgument('the namespace', 'a string', namespace);
    this.root = `langchain/${area}/${toKeyPart(namespace)}`;
    this.#shared = new SharedStore(options, className, ['namespace']);
  }

  get store(): KeyValueStore {
    return this.#shared.store;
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
    this.#shared.close();
  }
}
