// A LangChain document is an entry of the store: `pageContent` is its text, and the id and metadata are its own.
import { createHash, randomUUID } from 'node:crypto';
import { Document, type DocumentInterface } from '@langchain/core/documents';
import { encodeJson } from '../../../src/kv/format/json.js';
import { inRow } from '../../../src/runtime/errors.js';
import { checkOptions, invalidArgument } from '../../../src/runtime/options.js';
import { isDate, isPlainObject } from '../../../src/runtime/value-kinds.js';
import type { Metadata, VectorEntry } from '../../../src/vectors/types.js';

export type Entry = Omit<VectorEntry, 'vector'>;

export interface AddOptions {
  /** One for each document. Default: the document's own `id`, or else a random one. */
  ids?: string[];
}

/** A batch without its vectors. */
export interface Rows {
  ids: string[];
  texts: string[];
  metadata: (Metadata | undefined)[];
}

export function toDocument({ id, metadata, text }: Entry): Document {
  return new Document({ id, metadata, pageContent: text ?? '' });
}

export function toRows(documents: DocumentInterface[], options: AddOptions): Rows {
  checkOptions(options, ['ids'], 'Adding documents');
  checkDocuments(documents);
  const { ids } = options;
  if (ids != null && !Array.isArray(ids)) throw invalidArgument('ids', 'an array of strings', ids);
  if (ids && ids.length !== documents.length)
    throw invalidArgument('the length of ids', `${documents.length}, as for the documents`, ids.length);
  return {
    ids: documents.map((document, row) => ids?.[row] ?? (document.id || randomUUID())),
    texts: documents.map((document) => document.pageContent),
    metadata: documents.map((document) => storable(document.metadata, []) as Metadata | undefined),
  };
}

/** The same ids for the same documents in every run. Copies of one document are numbered, so each is kept. */
export function repeatableIds(documents: DocumentInterface[]): string[] {
  checkDocuments(documents);
  const copies = new Map<string, number>();
  return documents.map(({ id, pageContent, metadata }, row) => {
    if (id) return id;
    const hash = createHash('sha256').update(metadataJson(metadata, row)).update(pageContent);
    const name = hash.digest('hex').slice(0, 32);
    const earlier = copies.get(name) ?? 0;
    copies.set(name, earlier + 1);
    return earlier === 0 ? name : `${name}-${earlier}`;
  });
}

function metadataJson(metadata: unknown, row: number): string {
  try {
    return encodeJson(storable(metadata ?? {}, []), 'metadata');
  } catch (error) {
    throw inRow(error, row);
  }
}

function checkDocuments(documents: DocumentInterface[]): void {
  if (!Array.isArray(documents)) throw invalidArgument('the documents', 'an array', documents);
  const row = documents.findIndex((document) => typeof document?.pageContent !== 'string');
  if (row >= 0)
    throw inRow(invalidArgument("the document's pageContent", 'a string', documents[row]?.pageContent), row);
}

/**
 * Loaders put URLs and parsers' own objects into metadata. These become what JSON makes of them, as when the other
 * stores save. What JSON would empty, such as a Map, is left for the store to refuse, and so is a cycle.
 */
function storable(value: unknown, parents: unknown[]): unknown {
  if (typeof value !== 'object' || value === null || parents.includes(value)) return value;
  const path = [...parents, value];
  if (Array.isArray(value)) return value.map((item) => storable(item, path));
  if (!isPlainObject(value)) {
    if (isDate(value) || ArrayBuffer.isView(value)) return value;
    if ('toJSON' in value && typeof value.toJSON === 'function') return storable(value.toJSON(), path);
    if (Object.prototype.toString.call(value) !== '[object Object]') return value;
  }
  const copy: Record<string, unknown> = { ...value };
  for (const key of Object.keys(copy)) if (typeof copy[key] === 'object') copy[key] = storable(copy[key], path);
  return copy;
}
