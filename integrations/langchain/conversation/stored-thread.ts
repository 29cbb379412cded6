// The keys of one LangGraph thread. docs/langgraph.md describes them.
import type { KeyValueStore } from '../../../src/kv/key-value-store.js';
import { fromKeyPart, toKeyPart } from './storage/key-part.js';
import { readWhole, StoredList } from './storage/stored-list.js';

const PREFIX = 'langgraph/';

/** What a serializer makes of a value. */
export type Serialized = [type: string, bytes: Uint8Array];
/** A value in the thread's list of values. */
export type ValueRef = [type: string, position: number];
export type Address = [namespace: string, checkpointId: string];

export interface CheckpointRecord<Value> {
  parentId?: string;
  /** The checkpoint without its channels' values. */
  body: Value;
  metadata: Value;
  channels: { name: string; version?: number | string; value: Value }[];
}

export interface WriteRecord<Value> {
  taskId: string;
  taskPath: string;
  /** Its place among the task's writes. Errors, interrupts and the like have fixed negative ones. */
  index: number;
  channel: string;
  value: Value;
}

export class StoredThread {
  readonly id: string;
  readonly #store: KeyValueStore;
  readonly #prefix: string;
  readonly #values: StoredList<Uint8Array>;
  readonly #addresses: StoredList<string>;

  constructor(store: KeyValueStore, id: string) {
    this.id = id;
    this.#store = store;
    this.#prefix = PREFIX + toKeyPart(id);
    this.#values = new StoredList(store, `${this.#prefix}/values`);
    this.#addresses = new StoredList(store, `${this.#prefix}/addresses`);
  }

  /** The one call that looks at every key of the store. */
  static all(store: KeyValueStore): StoredThread[] {
    return Array.from(store.keys(`${PREFIX}*/addresses`), (key) => key.split('/'))
      .filter((parts) => parts.length === 3)
      .map(([, part]) => new StoredThread(store, fromKeyPart(part)));
  }

  /** Changes when the thread is deleted, which makes every `ValueRef` into it void. */
  get generation(): number | undefined {
    return this.#values.head()?.generation;
  }

  /** Of all that have a checkpoint or writes. */
  addresses(): Address[] {
    return this.#addresses.items().map((text) => JSON.parse(text) as Address);
  }

  latestId(namespace: string): string | undefined {
    return this.#store.getText(this.#latestKey(namespace));
  }

  record(address: Address): CheckpointRecord<ValueRef> | undefined {
    const text = this.#store.getText(this.#key('checkpoint', address));
    return text === undefined ? undefined : (JSON.parse(text) as CheckpointRecord<ValueRef>);
  }

  metadata(address: Address): Serialized | undefined {
    return readWhole(this.#store, () => {
      const record = this.record(address);
      return record && this.#valueReader()(record.metadata);
    });
  }

  checkpoint(address: Address): CheckpointRecord<Serialized> | undefined {
    return readWhole(this.#store, () => {
      const record = this.record(address);
      return record && mapValues(record, this.#valueReader());
    });
  }

  /** A task that runs again keeps its first ordinary writes, and its last error or interrupt. */
  writes(address: Address): WriteRecord<Serialized>[] {
    return readWhole(this.#store, () => {
      const kept = new Map<string, WriteRecord<ValueRef>>();
      for (const text of this.#writeList(address).items()) {
        const write = JSON.parse(text) as WriteRecord<ValueRef>;
        const slot = `${write.index} ${write.taskId}`;
        if (write.index < 0 || !kept.has(slot)) kept.set(slot, write);
      }
      const read = this.#valueReader();
      return Array.from(kept.values(), (write) => ({ ...write, value: read(write.value) }));
    });
  }

  /** A value that is given as a `ValueRef` is shared with the checkpoint that stored it. */
  putCheckpoint(address: Address, record: CheckpointRecord<Serialized | ValueRef>): void {
    const [namespace, id] = address;
    this.#store.transaction(() => {
      this.#enlist(address);
      this.#store.put(
        this.#key('checkpoint', address),
        JSON.stringify(this.#storingValues((add) => mapValues(record, add))),
      );
      if (id > (this.latestId(namespace) ?? '')) this.#store.put(this.#latestKey(namespace), id);
    });
  }

  putWrites(address: Address, writes: WriteRecord<Serialized>[]): void {
    if (writes.length === 0) return;
    this.#store.transaction(() => {
      // LangGraph does not wait for a checkpoint to be stored before it sends that checkpoint's writes.
      this.#enlist(address);
      const records = this.#storingValues((add) => writes.map((write) => ({ ...write, value: add(write.value) })));
      this.#writeList(address).append(records.map((record) => JSON.stringify(record)));
    });
  }

  delete(): void {
    this.#store.transaction(() => {
      for (const address of this.addresses()) {
        this.#store.delete(this.#key('checkpoint', address));
        this.#store.delete(this.#latestKey(address[0]));
        this.#writeList(address).clear();
      }
      this.#addresses.clear();
      this.#values.clear();
    });
  }

  #enlist(address: Address): void {
    if (this.#store.has(this.#key('checkpoint', address)) || this.#writeList(address).head()) return;
    this.#addresses.append([JSON.stringify(address)]);
  }

  /** Stores the values that `build` passes to `add`, with one change to the list's head. */
  #storingValues<T>(build: (add: (value: Serialized | ValueRef) => ValueRef) => T): T {
    const first = this.#values.head()?.length ?? 0;
    const added: Uint8Array[] = [];
    const built = build(([type, data]) => [type, typeof data === 'number' ? data : first + added.push(data) - 1]);
    this.#values.append(added);
    return built;
  }

  #valueReader(): (ref: ValueRef) => Serialized {
    const head = this.#values.head();
    return ([type, position]) => [type, this.#values.itemAt(head, position)];
  }

  #writeList(address: Address): StoredList<string> {
    return new StoredList(this.#store, this.#key('writes', address));
  }

  #latestKey(namespace: string): string {
    return this.#key('latest', [namespace]);
  }

  #key(kind: string, parts: string[]): string {
    return [this.#prefix, kind, ...parts.map(toKeyPart)].join('/');
  }
}

function mapValues<From, To>(record: CheckpointRecord<From>, change: (value: From) => To): CheckpointRecord<To> {
  return {
    parentId: record.parentId,
    body: change(record.body),
    metadata: change(record.metadata),
    channels: record.channels.map((channel) => ({ ...channel, value: change(channel.value) })),
  };
}
