import { randomBytes } from 'node:crypto';
import { emptyCheckpoint, INTERRUPT } from '@langchain/langgraph-checkpoint';
import { expect, test, vi } from 'vitest';
import { closedAfterTest, codeOf, scratchPath } from '../../../test/support/scratch.js';
import { GranaryChatMessageHistory, GranarySaver } from './index.js';

const METADATA = { source: 'loop', step: 0, parents: {} };
const on = (thread_id, rest = {}) => ({ configurable: { thread_id, ...rest } });
const openSaver = (options = {}) => closedAfterTest(new GranarySaver({ path: scratchPath(), ...options }));

function put(saver, config, id, channel_values, newVersions = undefined, metadata = METADATA) {
  const channel_versions = Object.fromEntries(Object.keys(channel_values).map((name) => [name, 1]));
  const checkpoint = { ...emptyCheckpoint(), id, channel_values, channel_versions };
  return saver.put(config, checkpoint, metadata, newVersions ?? channel_versions);
}

async function idsOf(tuples) {
  const ids = [];
  for await (const { checkpoint } of tuples) ids.push(checkpoint.id);
  return ids;
}

test('threads with awkward ids stay apart, and deleting each leaves no key behind', async () => {
  const saver = openSaver();
  const threads = ['a', 'a/addresses', 'a%2Faddresses', '*', '?', '\\', '__proto__', '穀物', '\ud800'];
  for (const name of threads) {
    const config = await put(saver, on(name, { checkpoint_ns: 'addresses' }), 'addresses', { name });
    await saver.putWrites(config, [['name', name]], 'task');
    await saver.putWrites(on(name, { checkpoint_id: 'never put' }), [['name', name]], 'task');
  }
  for (const [place, name] of threads.entries()) {
    expect(await idsOf(saver.list({}))).toHaveLength(threads.length - place);
    expect(await saver.getTuple(on(name, { checkpoint_ns: 'addresses' }))).toMatchObject({
      checkpoint: { channel_values: { name } },
      pendingWrites: [['task', 'name', name]],
    });
    await saver.deleteThread(name);
  }
  expect(saver.store.size).toBe(0);
});

test('no call on one thread or session scans the keys', async () => {
  const saver = openSaver();
  const keys = vi.spyOn(saver.store, 'keys');
  await saver.putWrites(await put(saver, on('t'), 'b', { x: 2 }), [['x', 3]], 'task');
  await put(saver, on('t'), 'a', { x: 1 });
  expect((await saver.getTuple(on('t'))).checkpoint.id).toBe('b');
  expect(await idsOf(saver.list(on('t')))).toEqual(['b', 'a']);
  await saver.deleteThread('t');
  const history = new GranaryChatMessageHistory({ store: saver.store, sessionId: 't' });
  await history.addUserMessage('hello');
  await history.getMessages();
  await history.clear();
  expect(keys).not.toHaveBeenCalled();
});

test('bytes survive compaction and reopening, and a channel that does not change is stored once', async () => {
  const path = scratchPath();
  const first = openSaver({ path });
  const values = { photo: new Uint8Array(randomBytes(100_000)), nested: { bytes: Uint8Array.of(0, 255) } };
  let config = await put(first, on('t'), 'c00', values);
  for (let step = 10; step < 30; step++) config = await put(first, config, `c${step}`, values, {});
  await first.putWrites(config, [['photo', Uint8Array.of(200, 0)]], 'task');
  expect(first.store.stats().sizeBytes).toBeLessThan(150_000);
  await first.store.compact({ keepVersions: 1 });
  first.close();
  const tuple = await openSaver({ path, readOnly: true }).getTuple(on('t'));
  expect(tuple.checkpoint.channel_values).toEqual(values);
  expect(tuple.pendingWrites).toEqual([['task', 'photo', Uint8Array.of(200, 0)]]);
});

test('writes come in order of path; a repeated task keeps its first write and its last interrupt', async () => {
  const saver = openSaver();
  const config = on('t', { checkpoint_id: 'c' });
  for (const attempt of [1, 2]) {
    await saver.putWrites(config, [['x', attempt]], 'a', 'path 2');
    await saver.putWrites(config, [[INTERRUPT, attempt]], 'b', 'path 1');
  }
  await put(saver, on('t'), 'c', {});
  expect((await saver.getTuple(config)).pendingWrites).toEqual([
    ['b', INTERRUPT, 2],
    ['a', 'x', 1],
  ]);
  expect(await idsOf(saver.list(on('t')))).toEqual(['c']);
});

test('a checkpoint is whole even if its thread is deleted while it is being put', async () => {
  const saver = openSaver();
  const parent = await put(saver, on('t'), 'a', { x: 'kept' });
  await Promise.all([put(saver, parent, 'b', { x: 'kept' }, {}), saver.deleteThread('t')]);
  expect((await saver.getTuple(on('t'))).checkpoint.channel_values).toEqual({ x: 'kept' });
});

test('list compares nested metadata by value, and a serializer of your own is used', async () => {
  const serde = {
    dumpsTyped: async (value) => ['reversed', Buffer.from(JSON.stringify(value)).reverse()],
    loadsTyped: async (type, bytes) => type === 'reversed' && JSON.parse(Buffer.from(bytes).reverse().toString()),
  };
  const saver = openSaver({ serde });
  for (const id of ['a', 'b']) await put(saver, on(7), id, {}, {}, { ...METADATA, user: { id } });
  expect(await idsOf(saver.list(on('7'), { filter: { user: { id: 'a' } } }))).toEqual(['a']);
  await expect(new GranarySaver({ store: saver.store }).getTuple(on(7))).rejects.toThrow(/reversed/);
});

test('bad input is refused, and writes nothing', async () => {
  const saver = openSaver();
  const calls = [
    () => put(saver, {}, 'a', {}),
    () => put(saver, on({}), 'a', {}),
    () => put(saver, on('t', { checkpoint_ns: 1 }), 'a', {}),
    () => put(saver, on('t'), undefined, {}),
    () => saver.putWrites(on('t'), [['x', 1]], 'task'),
    () => saver.putWrites(on('t', { checkpoint_id: 'a' }), ['x'], 'task'),
    () => saver.deleteThread(undefined),
    () => idsOf(saver.list(on('t'), { limit: -1 })),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(put(saver, on('t'), 'x'.repeat(70_000), {})).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  expect(saver.store.size).toBe(0);
  for (const options of [undefined, 'a.gr', {}, { store: {} }, { path: ':memory:', serde: {} }])
    expect(codeOf(() => new GranarySaver(options))).toBe('INVALID_ARGUMENT');
});

test('keys that were written as the docs describe them can be read', async () => {
  const saver = openSaver();
  const json = (value) => JSON.stringify(value);
  const list = (key, items) => [
    [key, json({ generation: 4, length: items.length })],
    ...items.map((item, position) => [`${key}/4/${position}`, item]),
  ];
  const values = [json({ v: 4, id: 'c' }), json(METADATA), 'raw'].map((text) => new TextEncoder().encode(text));
  const value = ['bytes', 2];
  saver.store.putBatch([
    ...list('langgraph/a%2Fb/values', values),
    ...list('langgraph/a%2Fb/addresses', [json(['', 'c'])]),
    ...list('langgraph/a%2Fb/writes//c', [json({ taskId: 't', taskPath: '', index: 0, channel: 'x', value })]),
    ['langgraph/a%2Fb/latest/', 'c'],
    [
      'langgraph/a%2Fb/checkpoint//c',
      json({ body: ['json', 0], metadata: ['json', 1], channels: [{ name: 'x', value }] }),
    ],
    ...list('langchain/chat/a%2Fb', [json({ $kind: 'Message', value: { type: 'human', content: 'hello' } })]),
  ]);
  expect(await idsOf(saver.list({}))).toEqual(['c']);
  expect(await saver.getTuple(on('a/b'))).toMatchObject({
    checkpoint: { channel_values: { x: values[2] } },
    metadata: METADATA,
    pendingWrites: [['t', 'x', values[2]]],
  });
  const [message] = await new GranaryChatMessageHistory({ store: saver.store, sessionId: 'a/b' }).getMessages();
  expect([message.type, message.text]).toEqual(['human', 'hello']);
});
