import { ChatMemoryBuffer } from '@llamaindex/core/memory';
import { SimpleChatStore } from '@llamaindex/core/storage/chat-store';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { closedAfterTest, codeOf, scratchPath } from '../../test/support/scratch.js';
import { GranaryChatStore } from './index.js';

test('any run of calls leaves the messages that SimpleChatStore has', () => {
  const keys = ['a', 'a/0', 'a%2F0', '*'];
  const key = fc.constantFrom(...keys);
  const message = fc.record({ role: fc.constant('user'), content: fc.string() }, { noNullPrototype: true });
  const index = fc.integer({ min: -4, max: 4 });
  const call = fc.oneof(
    fc.tuple(fc.constant('addMessage'), key, message, fc.option(index, { nil: undefined, freq: 2 })),
    fc.tuple(fc.constant('setMessages'), key, fc.array(message, { maxLength: 4 })),
    fc.tuple(fc.constant('deleteMessage'), key, index),
    fc.tuple(fc.constant('deleteMessages'), key),
  );
  fc.assert(
    fc.property(fc.array(call, { maxLength: 30, size: 'max' }), (calls) => {
      const [ours, theirs] = [new GranaryChatStore({ path: ':memory:' }), new SimpleChatStore()];
      for (const [method, ...args] of calls)
        for (const store of [ours, theirs]) store[method](...structuredClone(args));
      const lists = keys.map((name) => theirs.getMessages(name));
      expect(keys.map((name) => ours.getMessages(name))).toEqual(lists);
      const used = keys.filter((_, place) => lists[place].length > 0);
      expect([...ours.getKeys()]).toEqual(used.sort());
      expect(ours.store.size).toBe(used.length + lists.flat().length);
      ours.close();
    }),
  );
});

test("a memory's tool calls and bytes are there after reopening", () => {
  const path = scratchPath();
  const messages = [
    { role: 'user', content: [{ type: 'file', mimeType: 'application/pdf', data: Uint8Array.of(0, 255) }] },
    { role: 'assistant', content: '', options: { toolCall: [{ id: 'c', name: 'find', input: { crop: 'rye' } }] } },
    { role: 'user', content: '3', options: { toolResult: { id: 'c', result: '3', isError: false } } },
  ];
  const chatStore = new GranaryChatStore({ path });
  const memory = new ChatMemoryBuffer({ chatStore, chatStoreKey: 'ada', llm: { metadata: { contextWindow: 4096 } } });
  for (const message of messages) memory.put(message);
  expect(codeOf(() => chatStore.setMessages('ada', [messages[0], 'text']))).toBe('INVALID_ARGUMENT');
  expect(codeOf(() => chatStore.deleteMessage('ada', undefined))).toBe('INVALID_ARGUMENT');
  chatStore.close();
  expect(closedAfterTest(new GranaryChatStore({ path })).getMessages('ada')).toEqual(messages);
});
