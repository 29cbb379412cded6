// LangChain's own `toDict` leaves out fields that were set after construction, and JSON spoils bytes. So a message is
// stored as its fields stand.
import { Document } from '@langchain/core/documents';
import * as messages from '@langchain/core/messages';
import { describeValue, GranaryError } from '../../../src/runtime/errors.js';
import { isPlainObject } from '../../../src/runtime/value-kinds.js';
import type { ValueKind } from './storage/message-json.js';

type MessageClass = new (fields: never) => messages.BaseMessage;
type Fields = Record<string, unknown> & { type: string };

const CLASSES = new Map<string, { whole: MessageClass; chunk: MessageClass }>([
  ['human', { whole: messages.HumanMessage, chunk: messages.HumanMessageChunk }],
  ['ai', { whole: messages.AIMessage, chunk: messages.AIMessageChunk }],
  ['system', { whole: messages.SystemMessage, chunk: messages.SystemMessageChunk }],
  ['tool', { whole: messages.ToolMessage, chunk: messages.ToolMessageChunk }],
  ['function', { whole: messages.FunctionMessage, chunk: messages.FunctionMessageChunk }],
  ['generic', { whole: messages.ChatMessage, chunk: messages.ChatMessageChunk }],
  ['remove', { whole: messages.RemoveMessage, chunk: messages.RemoveMessage }],
]);

/** Retriever tools return Documents as their artifact. */
export const MESSAGE_KINDS: readonly ValueKind[] = [
  {
    name: 'MessageChunk',
    matches: (value) => messages.BaseMessage.isInstance(value) && value[Symbol.toStringTag].endsWith('Chunk'),
    pack: fieldsOf,
    unpack: (fields: Fields) => rebuild(classesOf(fields.type).chunk, fields),
  },
  {
    name: 'Message',
    matches: (value) => messages.BaseMessage.isInstance(value),
    pack: fieldsOf,
    unpack: (fields: Fields) => rebuild(classesOf(fields.type).whole, fields),
  },
  {
    name: 'Document',
    matches: (value) => !isPlainObject(value) && 'pageContent' in value && 'metadata' in value,
    pack: (document: Document) => ({ ...document }),
    unpack: (fields: Document) => Object.assign(new Document(fields), fields),
  },
];

function fieldsOf(message: messages.BaseMessage): object {
  // What could not be read back must not be written.
  classesOf(message.type);
  return Object.fromEntries(Object.entries(message).filter(([name]) => !name.startsWith('lc_')));
}

function rebuild(messageClass: MessageClass, fields: Fields): messages.BaseMessage {
  // Constructors work out some fields from others, and add to the content in place. The stored ones win.
  const content = Array.isArray(fields.content) ? [...fields.content] : fields.content;
  const init: Partial<Fields> = { ...fields, content };
  delete init.type;
  return Object.assign(new messageClass(init as never), fields);
}

function classesOf(type: string): { whole: MessageClass; chunk: MessageClass } {
  const classes = CLASSES.get(type);
  if (classes) return classes;
  throw new GranaryError(
    'INVALID_VALUE',
    `Expected a message's type to be one of ${[...CLASSES.keys()].join(', ')}, received ${describeValue(type)}. ` +
      'For a role of your own, use ChatMessage.',
  );
}
