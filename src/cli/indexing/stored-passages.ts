// How passages lie in a vector store. Entries with other ids are someone else's, and are left alone.
import { createHash } from 'node:crypto';
import type { Passage } from '../../formats/passages.js';
import type { VectorStore } from '../../index.js';

const ID_PREFIX = 'passage:';

export interface PassageMetadata extends Omit<Passage, 'text'> {
  file: string;
  /** Of the file's text, as decoded. */
  fileHash: string;
}

export interface StoredFile {
  ids: string[];
  /** Undefined if an interrupted run left passages of two versions. */
  hash: string | undefined;
}

export interface StoredPassages {
  files: Map<string, StoredFile>;
  /** A passage for each hash of what was embedded, so that text that stays or moves is not embedded again. */
  idsByInput: Map<string, string>;
}

export function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}

export function passageId(file: string, index: number): string {
  return `${ID_PREFIX}${file}#${index}`;
}

/** The headings give a passage the context that its own words may lack. */
export function embeddingInput({ heading, text }: Pick<Passage, 'heading' | 'text'>): string {
  return heading ? `${heading}\n${text}` : text;
}

export function readStoredPassages(store: VectorStore | undefined): StoredPassages {
  const stored: StoredPassages = { files: new Map(), idsByInput: new Map() };
  for (const id of store?.ids(`${ID_PREFIX}*`) ?? []) {
    const { metadata, text } = store?.get(id) ?? {};
    if (typeof metadata?.fileHash !== 'string' || text === undefined) continue;
    const { file, fileHash, heading } = metadata as PassageMetadata;
    const entry = stored.files.get(file) ?? { ids: [], hash: fileHash };
    entry.ids.push(id);
    if (entry.hash !== fileHash) entry.hash = undefined;
    stored.files.set(file, entry);
    stored.idsByInput.set(hashOf(embeddingInput({ heading, text })), id);
  }
  return stored;
}
