import { type ListKeyOptions, RecordManager, type UpdateOptions } from '@langchain/core/indexing';
import type { KeyValueStore } from '../../../src/kv/key-value-store.js';
import { GranaryError } from '../../../src/runtime/errors.js';
import { checkInteger, invalidArgument } from '../../../src/runtime/options.js';
import { KeySpace, type NamespaceOptions } from './key-space.js';
import { type GroupId, type IndexRecord, RecordTable } from './record-table.js';

const TICK_MS = 0.001;

/**
 * Remembers what LangChain's `index` has written, so that the next run adds and deletes only what changed.
 *
 * @example
 * const recordManager = new GranaryRecordManager({ path: 'records.gr' });
 * await index({ docsSource, recordManager, vectorStore, options: { cleanup: 'full' } });
 */
export class GranaryRecordManager extends RecordManager {
  override lc_namespace: string[] = ['granarydb', 'recordmanagers'];
  readonly #space: KeySpace;
  #table = new RecordTable();
  /** The time of the last write that the table holds. */
  #tableTime = 0;
  #latestTimeGiven = 0;

  constructor(options: NamespaceOptions) {
    super();
    this.#space = new KeySpace('GranaryRecordManager', 'records', options);
  }

  /** For compaction, backups and statistics. */
  get store(): KeyValueStore {
    return this.#space.store;
  }

  /** There is no schema, so this need not be called. */
  async createSchema(): Promise<void> {}

  /** Milliseconds since 1970, and always later than the last write. */
  async getTime(): Promise<number> {
    return this.#now();
  }

  /** Without `groupIds`, keys stay in the groups that they have. */
  async update(keys: string[], { groupIds, timeAtLeast }: UpdateOptions = {}): Promise<void> {
    const storeKeys = this.#space.keysOf(keys);
    const groups = groupsOf(groupIds);
    if (groups && groups.length !== keys.length)
      throw invalidArgument('the length of groupIds', `${keys.length}, as for the keys`, groups.length);
    const updatedAt = this.#now();
    if (updatedAt < checkTime('timeAtLeast', timeAtLeast ?? 0)) {
      throw new GranaryError(
        'INVALID_ARGUMENT',
        `timeAtLeast is ${timeAtLeast}, but the time is only ${updatedAt}. Take it from getTime().`,
      );
    }
    const table = this.#currentTable();
    const records = keys.map((key, row) => ({
      updatedAt,
      groupId: groups ? groups[row] : (table.get(key)?.groupId ?? null),
    }));
    this.#commit(updatedAt, (store) => storeKeys.forEach((key, row) => store.put(key, JSON.stringify(records[row]))));
    keys.forEach((key, row) => table.set(key, records[row]));
  }

  async exists(keys: string[]): Promise<boolean[]> {
    const { store } = this;
    return this.#space.keysOf(keys).map((key) => store.has(key));
  }

  /** `before` and `after` leave out their own time. */
  async listKeys({ before, after, groupIds, limit }: ListKeyOptions = {}): Promise<string[]> {
    const [start, end] = [checkTime('after', after ?? -Infinity), checkTime('before', before ?? Infinity)];
    const most = limit == null ? Infinity : checkInteger('limit', limit, 0);
    const keys: string[] = [];
    for (const [key, { updatedAt }] of this.#currentTable().entries(groupsOf(groupIds))) {
      if (keys.length === most) break;
      if (updatedAt > start && updatedAt < end) keys.push(key);
    }
    return keys;
  }

  async deleteKeys(keys: string[]): Promise<void> {
    const storeKeys = this.#space.keysOf(keys);
    const table = this.#currentTable();
    this.#commit(this.#now(), (store) => storeKeys.forEach((key) => store.delete(key)));
    keys.forEach((key) => table.delete(key));
  }

  close(): void {
    this.#space.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  // A run deletes what is older than its start. That must hold for two runs in a millisecond, or a clock set back.
  #now(): number {
    return (this.#latestTimeGiven = Math.max(Date.now(), this.#latestTimeGiven, this.#lastWriteTime() + TICK_MS));
  }

  #lastWriteTime(): number {
    return this.store.getFloat(this.#space.root) ?? 0;
  }

  #commit(time: number, write: (store: KeyValueStore) => void): void {
    const { store } = this;
    store.transaction(() => {
      write(store);
      store.put(this.#space.root, time);
    });
    this.#tableTime = time;
  }

  /** Read afresh if another object or process has written since. */
  #currentTable(): RecordTable {
    const time = this.#lastWriteTime();
    if (time === this.#tableTime) return this.#table;
    const [{ store }, table] = [this, new RecordTable()];
    for (const key of this.#space.names()) {
      const json = store.getText(this.#space.keyOf(key));
      if (json !== undefined) table.set(key, JSON.parse(json) as IndexRecord);
    }
    this.#tableTime = time;
    return (this.#table = table);
  }
}

/** `index` passes on whatever the metadata has under `sourceIdKey`, which may be a number, or nothing. */
function groupsOf(groupIds: readonly unknown[] | undefined): GroupId[] | undefined {
  if (groupIds == null) return undefined;
  if (!Array.isArray(groupIds)) throw invalidArgument('groupIds', 'an array', groupIds);
  return Array.from(groupIds, (groupId) => {
    if (groupId == null) return null;
    if (['string', 'number', 'bigint'].includes(typeof groupId)) return String(groupId);
    throw invalidArgument("each group's id", 'a string, a number or null', groupId);
  });
}

function checkTime(name: string, time: number): number {
  if (typeof time === 'number' && !Number.isNaN(time)) return time;
  throw invalidArgument(name, 'a time in milliseconds', time);
}
