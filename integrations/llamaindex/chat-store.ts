import type { ChatMessage } from '@llamaindex/core/llms';
import { BaseChatStore } from '@llamaindex/core/storage/chat-store';
import type { KeyValueStore } from '../../src/kv/key-value-store.js';
import { checkInteger, invalidArgument } from '../../src/runtime/options.js';
import { checkId, fromKeyPart, toKeyPart } from '../langchain/conversation/storage/key-part.js';
import { decodeMessage, encodeMessage } from '../langchain/conversation/storage/message-json.js';
import { type KeyValueSource, SharedStore } from '../langchain/conversation/storage/shared-store.js';
import { StoredList } from '../langchain/conversation/storage/stored-list.js';

const PREFIX = 'llamaindex/chat/';

export type GranaryChatStoreOptions = KeyValueSource;

/**
 * Lists of chat messages under string keys, in one file. Positions count as in `Array.prototype.splice`.
 *
 * @example
 * const memory = new ChatMemoryBuffer({ chatStore: new GranaryChatStore({ path: 'chats.gr' }), chatStoreKey: 'ada' });
 */
export class GranaryChatStore<MessageOptions extends object = object> extends BaseChatStore<MessageOptions> {
  readonly #shared: SharedStore;

  constructor(options: GranaryChatStoreOptions) {
    super();
    this.#shared = new SharedStore(options, 'GranaryChatStore');
  }

  /** The store underneath, for compaction and backups. */
  get store(): KeyValueStore {
    return this.#shared.store;
  }

  setMessages(key: string, messages: ChatMessage<MessageOptions>[]): void {
    if (!Array.isArray(messages)) throw invalidArgument('the messages', 'an array', messages);
    this.#list(key).replace(Array.from(messages, encode));
  }

  getMessages(key: string): ChatMessage<MessageOptions>[] {
    return this.#list(key)
      .items()
      .map((text) => decodeMessage(text) as ChatMessage<MessageOptions>);
  }

  /** At the end, or before the message at `index`. */
  addMessage(key: string, message: ChatMessage<MessageOptions>, index?: number): void {
    if (index === undefined) this.#list(key).append([encode(message)]);
    else this.#splice(key, index, 0, [encode(message)]);
  }

  deleteMessages(key: string): void {
    this.#list(key).clear();
  }

  deleteMessage(key: string, index: number): void {
    this.#splice(key, index, 1, []);
  }

  /** The keys that have messages, sorted. It looks at every key of the store. */
  getKeys(): IterableIterator<string> {
    return Array.from(this.store.keys(`${PREFIX}*`), (key) => key.slice(PREFIX.length))
      .filter((rest) => !rest.includes('/'))
      .map(fromKeyPart)
      .sort()
      .values();
  }

  /** Frees the file's lock. Other objects on the same path open it again when they next need it. */
  close(): void {
    this.#shared.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #splice(key: string, index: number, deleteCount: number, added: string[]): void {
    checkInteger("the message's index", index, -Number.MAX_SAFE_INTEGER);
    const list = this.#list(key);
    const texts = list.items();
    if (texts.splice(index, deleteCount, ...added).length + added.length > 0) list.replace(texts);
  }

  #list(key: string): StoredList<string> {
    return new StoredList(this.store, PREFIX + toKeyPart(checkId("the chat's key", key)));
  }
}

function encode(message: ChatMessage): string {
  if (typeof message?.role === 'string') return encodeMessage(message);
  throw invalidArgument('a message', 'an object with a role and content', message);
}
