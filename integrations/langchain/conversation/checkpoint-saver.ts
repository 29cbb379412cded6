import { isDeepStrictEqual } from 'node:util';
import type { RunnableConfig } from '@langchain/core/runnables';
import type {
  ChannelVersions,
  Checkpoint,
  CheckpointListOptions,
  CheckpointMetadata,
  CheckpointTuple,
  PendingWrite,
  SerializerProtocol,
} from '@langchain/langgraph-checkpoint';
import type { KeyValueStore } from '../../../src/kv/key-value-store.js';
import { GranaryError } from '../../../src/runtime/errors.js';
import { checkInteger, invalidArgument } from '../../../src/runtime/options.js';
import { checkpointPeer, LateCheckpointSaver } from './checkpoint-peer.js';
import { configOf, readTuple } from './checkpoint-tuple.js';
import { checkId } from './storage/key-part.js';
import { type KeyValueSource, SharedStore } from './storage/shared-store.js';
import { type Address, type CheckpointRecord, type Serialized, StoredThread, type ValueRef } from './stored-thread.js';

type Channel = CheckpointRecord<Serialized | ValueRef>['channels'][number];

export type GranarySaverOptions = KeyValueSource & {
  /** Turns values into bytes and back. Default: LangGraph's own. */
  serde?: SerializerProtocol;
};

/**
 * Keeps a LangGraph graph's checkpoints in a file. It needs the package `@langchain/langgraph-checkpoint`.
 *
 * @example
 * const graph = builder.compile({ checkpointer: new GranarySaver({ path: 'threads.gr' }) });
 */
export class GranarySaver extends LateCheckpointSaver {
  readonly #shared: SharedStore;

  constructor(options: GranarySaverOptions) {
    super(options?.serde);
    if (typeof this.serde.dumpsTyped !== 'function' || typeof this.serde.loadsTyped !== 'function')
      throw invalidArgument('serde', 'an object with dumpsTyped and loadsTyped', this.serde);
    this.#shared = new SharedStore(options, 'GranarySaver', ['serde']);
  }

  /** The store underneath, for compaction and backups. */
  get store(): KeyValueStore {
    return this.#shared.store;
  }

  /** The checkpoint that the config names, or else the thread's latest. */
  async getTuple(config: RunnableConfig): Promise<CheckpointTuple | undefined> {
    if (config?.configurable?.thread_id === undefined) return undefined;
    const thread = this.#threadOf(config);
    const namespace = namespaceOf(config) ?? '';
    const id = checkpointIdOf(config) ?? thread.latestId(namespace);
    return id === undefined ? undefined : readTuple(thread, [namespace, id], this.serde);
  }

  /** Newest first. A config without a thread or a namespace lists them all. */
  async *list(config: RunnableConfig, options: CheckpointListOptions = {}): AsyncGenerator<CheckpointTuple> {
    let room = options.limit === undefined ? Infinity : checkInteger('limit', options.limit, 0);
    const wanted = Object.entries(options.filter ?? {}).filter(([, value]) => value !== undefined);
    for (const { threadId, address } of this.#candidates(config, checkpointIdOf(options.before))) {
      if (room === 0) return;
      // Made afresh, since the file may have been closed and opened again while the caller held the last tuple.
      const thread = new StoredThread(this.store, threadId);
      if (wanted.length > 0) {
        const stored = thread.metadata(address);
        const metadata = stored && (await this.serde.loadsTyped(...stored));
        if (!wanted.every(([name, value]) => isDeepStrictEqual(metadata?.[name], value))) continue;
      }
      const tuple = await readTuple(thread, address, this.serde);
      if (!tuple) continue;
      room--;
      yield tuple;
    }
  }

  /** Stores the values of the channels that have changed, and shares the rest with the parent. */
  async put(
    config: RunnableConfig,
    checkpoint: Checkpoint,
    metadata: CheckpointMetadata,
    newVersions: ChannelVersions,
  ): Promise<RunnableConfig> {
    const threadAtStart = this.#threadOf(config);
    const address: Address = [namespaceOf(config) ?? '', checkId("the checkpoint's id", checkpoint?.id)];
    const parentId = checkpointIdOf(config);
    const { generation } = threadAtStart;
    const parent = parentId === undefined ? undefined : threadAtStart.record([address[0], parentId]);
    const inherited = new Map(parent?.channels.map((channel) => [channel.name, channel]));
    // LangGraph names no new versions for a copy, though its values are not its parent's.
    const hasPast = parentId !== undefined || metadata?.source === 'fork';

    const { channel_values: values, ...body } = checkpoint;
    const channels = Object.entries(values ?? {}).flatMap(([name, value]): Promise<Channel>[] => {
      const version = checkpoint.channel_versions?.[name];
      const isNew = version === undefined || !newVersions || Object.hasOwn(newVersions, name);
      const earlier = inherited.get(name);
      if (!isNew && earlier?.version === version) return [Promise.resolve(earlier)];
      return isNew || hasPast ? [this.#serialize(value).then((stored) => ({ name, version, value: stored }))] : [];
    });
    const [storedBody, storedMetadata, storedChannels] = await Promise.all([
      this.#serialize(body),
      this.#serialize(metadata),
      Promise.all(channels),
    ]);

    const thread = this.#threadOf(config);
    // The thread was deleted meanwhile, and with it the values to share.
    if (parent && thread.generation !== generation) return this.put(config, checkpoint, metadata, newVersions);
    thread.putCheckpoint(address, { parentId, body: storedBody, metadata: storedMetadata, channels: storedChannels });
    return configOf(thread, address);
  }

  async putWrites(
    config: RunnableConfig,
    writes: PendingWrite[],
    taskId: string,
    taskPath: string = '',
  ): Promise<void> {
    const address: Address = [namespaceOf(config) ?? '', checkId('checkpoint_id', checkpointIdOf(config))];
    checkId("the task's id", taskId);
    if (!Array.isArray(writes) || !writes.every(Array.isArray))
      throw invalidArgument('the writes', 'an array of [channel, value] pairs', writes);
    const { WRITES_IDX_MAP } = checkpointPeer().library;
    const records = writes.map(async ([channel, value], place) => {
      const index = Object.hasOwn(WRITES_IDX_MAP, channel) ? WRITES_IDX_MAP[channel] : place;
      return {
        taskId: String(taskId),
        taskPath: String(taskPath),
        index,
        channel,
        value: await this.#serialize(value),
      };
    });
    const stored = await Promise.all(records);
    this.#threadOf(config).putWrites(address, stored);
  }

  /** Deletes the thread's checkpoints and writes in every namespace, in one commit. */
  async deleteThread(threadId: string): Promise<void> {
    new StoredThread(this.store, checkId('the thread id', threadId)).delete();
  }

  /** Frees the file's lock. Other objects on the same path open it again when they next need it. */
  close(): void {
    this.#shared.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #threadOf(config: RunnableConfig): StoredThread {
    const id: unknown = config?.configurable?.thread_id;
    if (id !== undefined) return new StoredThread(this.store, checkId('thread_id', id));
    throw new GranaryError(
      'INVALID_ARGUMENT',
      "A checkpoint belongs to a thread, but the config has no thread_id. Pass { configurable: { thread_id: '…' } }.",
    );
  }

  #candidates(config: RunnableConfig, beforeId: string | undefined): { threadId: string; address: Address }[] {
    const isOneThread = config?.configurable?.thread_id !== undefined;
    const [wantedNamespace, wantedId] = [namespaceOf(config), checkpointIdOf(config)];
    const isWanted = ([namespace, id]: Address): boolean =>
      namespace === (wantedNamespace ?? namespace) && id === (wantedId ?? id) && (!beforeId || id < beforeId);
    return (isOneThread ? [this.#threadOf(config)] : StoredThread.all(this.store))
      .flatMap((thread) => thread.addresses().map((address) => ({ threadId: thread.id, address })))
      .filter(({ address }) => isWanted(address))
      .sort(({ address: [, a] }, { address: [, b] }) => Number(a < b) - Number(a > b));
  }

  async #serialize(value: unknown): Promise<Serialized> {
    return this.serde.dumpsTyped(value);
  }
}

function namespaceOf(config: RunnableConfig): string | undefined {
  const namespace: unknown = config?.configurable?.checkpoint_ns ?? undefined;
  if (namespace === undefined || typeof namespace === 'string') return namespace;
  throw invalidArgument('checkpoint_ns', 'a string', namespace);
}

function checkpointIdOf(config: RunnableConfig | undefined): string | undefined {
  const id = config && checkpointPeer().library.getCheckpointId(config);
  return id ? checkId('checkpoint_id', id) : undefined;
}
