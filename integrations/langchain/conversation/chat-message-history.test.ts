import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Document } from '@langchain/core/documents';
import * as lc from '@langchain/core/messages';
import { RunnableLambda, RunnableWithMessageHistory } from '@langchain/core/runnables';
import { expect, test, vi } from 'vitest';
import { KeyValueStore } from '../../../src/index.js';
import { closedAfterTest, codeOf, scratchFolder, scratchPath } from '../../../test/support/scratch.js';
import { GranaryChatMessageHistory } from './index.js';

const open = (path, sessionId = 'ada', options = {}) =>
  closedAfterTest(new GranaryChatMessageHistory({ path, sessionId, ...options }));
const contentsOf = async (history) => (await history.getMessages()).map(({ content }) => content);
const fieldsOf = (message) => [message.constructor, { ...message, lc_kwargs: undefined }];

test('every kind of message comes back from the file with its class and all its fields', async () => {
  const namedLater = Object.assign(new lc.HumanMessage('hi'), { id: 'm-1', name: 'Ada' });
  const messages = [
    new lc.SystemMessage('Be brief.'),
    namedLater,
    new lc.HumanMessage({ content: [{ type: 'image', mimeType: 'image/png', data: Uint8Array.of(0, 255) }] }),
    new lc.AIMessage({
      content: '',
      tool_calls: [{ id: 'c1', name: 'find', args: { lc: 1, $kind: 'Map', snake_case: null }, type: 'tool_call' }],
      invalid_tool_calls: [{ id: 'c2', name: 'find', args: '{', error: 'bad' }],
      usage_metadata: { input_tokens: 1, output_tokens: 2, total_tokens: 3 },
      response_metadata: { at: new Date(5) },
      additional_kwargs: { refusal: null },
    }),
    new lc.AIMessage({ contentBlocks: [{ type: 'tool_call', id: 'c3', name: 'find', args: {} }] }),
    new lc.AIMessageChunk({ content: 'a', tool_call_chunks: [{ id: 'c4', name: 'find', args: '{"a":1}', index: 0 }] }),
    new lc.ToolMessage({
      content: 'found',
      tool_call_id: 'c1',
      status: 'error',
      artifact: {
        documents: [new Document({ id: 'd', pageContent: 'rye', metadata: { page: 1 } })],
        others: [new Map([[1, new Set([2n])]]), Float32Array.of(1, 2, 3).subarray(1), new URL('file:///a'), NaN],
        error: new Error('no rye'),
      },
    }),
    new lc.FunctionMessage({ content: '1', name: 'count' }),
    new lc.ChatMessage('Hm.', 'critic'),
    new lc.RemoveMessage({ id: 'm-1' }),
  ];
  const path = scratchPath();
  const writer = open(path);
  await writer.addMessages(messages);
  writer.close();
  const read = await open(path).getMessages();
  expect(read.map(fieldsOf)).toEqual(messages.map(fieldsOf));
  expect(read[6].artifact.documents[0]).toBeInstanceOf(Document);
  expect(read[3].toDict()).toEqual(messages[3].toDict());
});

test('RunnableWithMessageHistory keeps concurrent sessions apart in one file', async () => {
  const path = scratchPath();
  const chain = new RunnableWithMessageHistory({
    runnable: RunnableLambda.from(({ past }) => `${past.length} before`),
    getMessageHistory: (sessionId) => open(path, sessionId),
    inputMessagesKey: 'input',
    historyMessagesKey: 'past',
  });
  const sessions = ['a', 'a/0/0', 'a%2F0%2F0', '*', '?'];
  const talk = async (sessionId) => {
    await chain.invoke({ input: sessionId }, { configurable: { sessionId } });
    await chain.invoke({ input: [{ role: 'user', content: 'more' }] }, { configurable: { sessionId } });
  };
  await Promise.all(sessions.map(talk));
  await open(path, '*').clear();
  for (const id of sessions)
    expect(await contentsOf(open(path, id))).toEqual(id === '*' ? [] : [id, '0 before', 'more', '2 before']);
});

test('objects share a file under any of its names, and closing one frees the lock without harming the others', async () => {
  const folder = scratchFolder();
  const link = scratchPath('link');
  symlinkSync(folder, link);
  const path = join(folder, 'chats.gr');
  const [first, second] = [open(join(link, 'chats.gr')), open(path)];
  await first.addUserMessage('one');
  expect(codeOf(() => open(path, 'ada', { durability: 'power' }))).toBe('OPTION_CONFLICT');
  first.close();
  KeyValueStore.open(path).close();
  await expect(first.getMessages()).rejects.toMatchObject({ code: 'CLOSED' });
  expect(await contentsOf(second)).toEqual(['one']);
  second.store.close();
  expect(await contentsOf(second)).toEqual(['one']);
  rmSync(path);
  expect(await contentsOf(open(path))).toEqual([]);
});

test('a store that was handed in stays open', async () => {
  const store = closedAfterTest(KeyValueStore.open(':memory:'));
  const history = new GranaryChatMessageHistory({ store, sessionId: 'ada' });
  await history.addUserMessage('one');
  history.close();
  expect(await contentsOf(new GranaryChatMessageHistory({ store, sessionId: 'ada' }))).toEqual(['one']);
});

test('a reader never mixes a cleared session with the one that follows it', async () => {
  const path = scratchPath();
  const writer = open(path);
  await writer.addMessages(['old 1', 'old 2']);
  const reader = open(path, 'ada', { readOnly: true });
  const get = reader.store.get.bind(reader.store);
  vi.spyOn(reader.store, 'get').mockImplementationOnce((key) => {
    const value = get(key);
    void writer.clear();
    void writer.addMessages(['new 1', 'new 2']);
    return value;
  });
  expect(await contentsOf(reader)).toEqual(['new 1', 'new 2']);
});

test('compaction removes cleared messages from the file, even if the session goes on', async () => {
  const path = scratchPath();
  const history = open(path);
  await history.addUserMessage('a secret');
  await history.clear();
  await history.addUserMessage('small talk');
  await history.store.compact();
  expect(['a secret', 'small talk'].map((text) => readFileSync(path).includes(text))).toEqual([false, true]);
});

test('a batch with a bad message adds nothing', async () => {
  const history = open(':memory:');
  const loop = {};
  loop.self = loop;
  const holding = (artifact) => new lc.ToolMessage({ content: '', tool_call_id: 'c', artifact });
  for (const [bad, code] of [
    [null, 'INVALID_VALUE'],
    [holding(() => 1), 'INVALID_VALUE'],
    [holding(new Blob(['a'])), 'INVALID_VALUE'],
    [holding(loop), 'LIMIT_EXCEEDED'],
    [Object.assign(new lc.HumanMessage('a'), { type: 'alien' }), 'INVALID_VALUE'],
  ])
    await expect(history.addMessages([new lc.HumanMessage('fine'), bad])).rejects.toMatchObject({ code });
  expect(history.store.size).toBe(0);
  expect(codeOf(() => open(':memory:', ''))).toBe('INVALID_ARGUMENT');
});
