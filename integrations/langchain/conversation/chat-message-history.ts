import { BaseListChatMessageHistory } from '@langchain/core/chat_history';
import { type BaseMessage, type BaseMessageLike, coerceMessageLikeToMessage } from '@langchain/core/messages';
import type { KeyValueStore } from '../../../src/kv/key-value-store.js';
import { describeValue, GranaryError } from '../../../src/runtime/errors.js';
import { invalidArgument } from '../../../src/runtime/options.js';
import { MESSAGE_KINDS } from './message-kinds.js';
import { checkId, toKeyPart } from './storage/key-part.js';
import { decodeMessage, encodeMessage } from './storage/message-json.js';
import { type KeyValueSource, SharedStore } from './storage/shared-store.js';
import { StoredList } from './storage/stored-list.js';

export type GranaryChatMessageHistoryOptions = KeyValueSource & {
  /** Any text. One file holds any number of sessions. */
  sessionId: string;
};

/**
 * One session's messages, with all their fields. Objects on the same path share one open file, so making one for each
 * request is cheap.
 *
 * @example
 * const getMessageHistory = (sessionId) => new GranaryChatMessageHistory({ path: 'chats.gr', sessionId });
 */
export class GranaryChatMessageHistory extends BaseListChatMessageHistory {
  lc_namespace: string[] = ['granarydb', 'stores', 'message'];
  readonly sessionId: string;
  readonly #shared: SharedStore;

  constructor(options: GranaryChatMessageHistoryOptions) {
    super();
    this.sessionId = checkId('sessionId', options?.sessionId);
    this.#shared = new SharedStore(options, 'GranaryChatMessageHistory', ['sessionId']);
  }

  /** The store underneath, for compaction and backups. */
  get store(): KeyValueStore {
    return this.#shared.store;
  }

  async getMessages(): Promise<BaseMessage[]> {
    return this.#list()
      .items()
      .map((text) => decodeMessage(text, MESSAGE_KINDS) as BaseMessage);
  }

  async addMessage(message: BaseMessage): Promise<void> {
    return this.addMessages([message]);
  }

  /** Adds all the messages or none, so a crash cannot part a tool call from its result. */
  override async addMessages(messages: BaseMessage[]): Promise<void> {
    if (!Array.isArray(messages)) throw invalidArgument('the messages', 'an array', messages);
    this.#list().append(Array.from(messages, (message) => encodeMessage(toMessage(message), MESSAGE_KINDS)));
  }

  /** Deletes this session's messages. */
  override async clear(): Promise<void> {
    this.#list().clear();
  }

  /** Frees the file's lock. Other objects on the same path open it again when they next need it. */
  close(): void {
    this.#shared.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #list(): StoredList<string> {
    return new StoredList(this.store, `langchain/chat/${toKeyPart(this.sessionId)}`);
  }
}

// RunnableWithMessageHistory passes on its input as it came, which may be `{ role, content }`.
function toMessage(message: BaseMessageLike): BaseMessage {
  try {
    return coerceMessageLikeToMessage(message);
  } catch (cause) {
    throw new GranaryError('INVALID_VALUE', `Expected a LangChain message, received ${describeValue(message)}.`, {
      cause,
    });
  }
}
