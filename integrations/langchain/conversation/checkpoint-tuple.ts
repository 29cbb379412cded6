// Turns what a thread has stored back into LangGraph's objects.
import type { RunnableConfig } from '@langchain/core/runnables';
import type {
  Checkpoint,
  CheckpointPendingWrite,
  CheckpointTuple,
  SerializerProtocol,
} from '@langchain/langgraph-checkpoint';
import { checkpointPeer } from './checkpoint-peer.js';
import type { Address, Serialized, StoredThread, WriteRecord } from './stored-thread.js';

const FIRST_FORMAT_WITH_TASKS_CHANNEL = 4;

export function configOf(thread: StoredThread, [namespace, id]: Address): RunnableConfig {
  return { configurable: { thread_id: thread.id, checkpoint_ns: namespace, checkpoint_id: id } };
}

export async function readTuple(
  thread: StoredThread,
  address: Address,
  serde: SerializerProtocol,
): Promise<CheckpointTuple | undefined> {
  const record = thread.checkpoint(address);
  if (!record) return undefined;
  const writes = thread.writes(address);
  const checkpoint = (await serde.loadsTyped(...record.body)) as Checkpoint;
  const values = record.channels.map(async ({ name, value }) => [name, await serde.loadsTyped(...value)]);
  checkpoint.channel_values = Object.fromEntries(await Promise.all(values));
  const tuple: CheckpointTuple = {
    config: configOf(thread, address),
    checkpoint,
    metadata: await serde.loadsTyped(...record.metadata),
    pendingWrites: await loadWrites(writes, serde),
  };
  if (record.parentId === undefined) return tuple;
  const parent: Address = [address[0], record.parentId];
  if (checkpoint.v < FIRST_FORMAT_WITH_TASKS_CHANNEL) await adoptSends(checkpoint, thread.writes(parent), serde);
  return { ...tuple, parentConfig: configOf(thread, parent) };
}

/** In the order that LangGraph applied them, which it relies on to replay them. */
function loadWrites(writes: WriteRecord<Serialized>[], serde: SerializerProtocol): Promise<CheckpointPendingWrite[]> {
  return Promise.all(
    writes
      .sort((a, b) => byCodePoint(a.taskPath, b.taskPath) || byCodePoint(a.taskId, b.taskId) || a.index - b.index)
      .map(async ({ taskId, channel, value }): Promise<CheckpointPendingWrite> => {
        return [taskId, channel, await serde.loadsTyped(...value)];
      }),
  );
}

function byCodePoint(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** Older checkpoints left their pending sends among the parent's writes. */
async function adoptSends(
  checkpoint: Checkpoint,
  parentWrites: WriteRecord<Serialized>[],
  serde: SerializerProtocol,
): Promise<void> {
  const { TASKS, maxChannelVersion } = checkpointPeer().library;
  const sends = await loadWrites(
    parentWrites.filter(({ channel }) => channel === TASKS),
    serde,
  );
  const versions = Object.values(checkpoint.channel_versions);
  checkpoint.channel_values[TASKS] = sends.map(([, , send]) => send);
  checkpoint.channel_versions[TASKS] = versions.length > 0 ? maxChannelVersion(...versions) : 1;
}
