// How passages lie in a vector store. Entries with other ids are someone else's, and are left alone.
import { createHash } from 'node:crypto';
import type { Passage } from '../../formats/passages.js';
import type { VectorStore } from '../../index.js';

const ID_PREFIX = 'passage:';

export interface PassageMetadata extends Omit<Passage, 'text'> {
  file: string;
  /** Of the file's text, as decoded, or of a PDF's bytes. */
  fileHash: string;
  /** Set on a passage that was stored without a model. Its vector is a placeholder. */
  awaitsModel?: true;
}

export interface StoredFile {
  ids: string[];
  /** Undefined if an interrupted run left passages of two versions. */
  hash: string | undefined;
  /** How many of its passages await a model. */
  waitingCount: number;
}

export interface StoredPassages {
  files: Map<string, StoredFile>;
  /** A passage for each hash of what was embedded, so that text that stays or moves is not embedded again. */
  idsByInput: Map<string, string>;
}

export function hashOf(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('base64url').slice(0, 22);
}

export function passageId(file: string, index: number): string {
  return `${ID_PREFIX}${file}#${index}`;
}

/** The headings give a passage the context that its own words may lack. */
export function embeddingInput({ heading, text }: Pick<Passage, 'heading' | 'text'>): string {
  return heading ? `${heading}\n${text}` : text;
}

export function hasPassages(store: VectorStore): boolean {
  return !store.ids(`${ID_PREFIX}*`)[Symbol.iterator]().next().done;
}

export function readStoredPassages(store: VectorStore | undefined): StoredPassages {
  const stored: StoredPassages = { files: new Map(), idsByInput: new Map() };
  for (const id of store?.ids(`${ID_PREFIX}*`) ?? []) {
    const { metadata, text } = store?.get(id) ?? {};
    if (typeof metadata?.fileHash !== 'string' || text === undefined) continue;
    const { file, fileHash, heading, awaitsModel } = metadata as PassageMetadata;
    const entry = stored.files.get(file) ?? { ids: [], hash: fileHash, waitingCount: 0 };
    entry.ids.push(id);
    if (entry.hash !== fileHash) entry.hash = undefined;
    stored.files.set(file, entry);
    if (awaitsModel) entry.waitingCount++;
    else stored.idsByInput.set(hashOf(embeddingInput({ heading, text })), id);
  }
  return stored;
}

/** A file's passages in their order, from its entries as they are now. Undefined if any is of another version. */
export function passagesOf(store: VectorStore, { ids, hash }: StoredFile): Passage[] | undefined {
  const placeOf = (id: string): number => Number(id.slice(id.lastIndexOf('#') + 1));
  const passages: Passage[] = [];
  for (const id of ids.toSorted((a, b) => placeOf(a) - placeOf(b))) {
    const { metadata, text = '' } = store.get(id) ?? {};
    if (!metadata || (hash !== undefined && metadata.fileHash !== hash)) return undefined;
    const { line, endLine, heading, page } = metadata as PassageMetadata;
    passages.push({ text, line, endLine, heading, page });
  }
  return passages;
}
