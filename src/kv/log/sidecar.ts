// A saved index beside a store's file. It is only ever a shortcut: one that is missing, stale or damaged is ignored.
import type { Steps } from '../../runtime/task.js';
import type { StorageBackend, StorageFile } from '../../storage/backend.js';
import { crc32c } from '../format/checksum.js';
import { bytesOf, viewOf } from '../format/cursor.js';
import type { Header } from '../format/header.js';
import type { LogPosition } from './log-state.js';

// The summary's length and checksum, and the sections' checksum.
const PREFIX_BYTES = 12;
const MOST_SUMMARY_BYTES = 64 * 1024;
const CHUNK_BYTES = 512 * 1024;

/** A kind of index. Raise `version` whenever the meaning of its bytes changes. */
export interface SidecarKind {
  suffix: string;
  version: number;
}

export interface StoreFile {
  path: string;
  file: StorageFile;
  header: Header;
}

/** Bytes that may lie outside JavaScript's memory. `copy` fills the chunk when saving, and takes it when loading. */
export interface ExternalSection {
  length: number;
  copy(start: number, chunk: Uint8Array): void;
}

export type Section = Uint8Array | ExternalSection;

interface Envelope<Summary> {
  version: number;
  fileId: string;
  position: LogPosition;
  summary: Summary;
}

export interface Snapshot<Summary> {
  position: LogPosition;
  summary: Summary;
  sections: Section[];
  /** Called once the sections are no longer needed. */
  finish(saved: boolean): void;
}

/** An index that the log saves from time to time, and when it closes. */
export interface DerivedIndex {
  readonly kind: SidecarKind;
  isWorthSaving(isClosing: boolean): boolean;
  /** Taken between commits. Unless the store is closing, writes go on while the sections are read. */
  snapshot(isClosing: boolean): Snapshot<unknown>;
}

/** The log must be synced up to the snapshot's position first, or the index could outlast what it points to. */
export function* saveSidecar<Summary>(
  backend: StorageBackend,
  store: StoreFile,
  kind: SidecarKind,
  { position, summary, sections }: Snapshot<Summary>,
): Steps<void> {
  const envelope: Envelope<Summary> = { version: kind.version, fileId: store.header.fileId, position, summary };
  const head = new TextEncoder().encode(JSON.stringify(envelope));
  const temporaryPath = `${store.path}${kind.suffix}.tmp`;
  const file = backend.createTemporary(temporaryPath, store.path);
  try {
    let at = PREFIX_BYTES + head.length;
    let checksum = 0;
    for (const chunk of chunksOf(sections, true)) {
      file.write(chunk, at);
      checksum = crc32c(chunk, 0, chunk.length, checksum);
      at += chunk.length;
      yield;
    }
    file.write(bytesOf(Int32Array.of(head.length, crc32c(head, 0, head.length), checksum)), 0);
    file.write(head, PREFIX_BYTES);
    file.moveTo(store.path + kind.suffix);
  } finally {
    file.close();
    backend.remove(temporaryPath);
  }
}

/**
 * `prepare` gets the saved summary, and returns the sections to fill, or undefined to decline. What was filled may be
 * used only if this returns the position that the index was saved at.
 */
export function loadSidecar<Summary>(
  backend: StorageBackend,
  store: StoreFile,
  kind: SidecarKind,
  prepare: (summary: Summary, position: LogPosition) => Section[] | undefined,
): LogPosition | undefined {
  let file: StorageFile | undefined;
  try {
    file = backend.openReader(store.path + kind.suffix);
    const head = file && readHead(file);
    if (!file || !head) return undefined;
    const { version, fileId, position, summary } = JSON.parse(
      new TextDecoder().decode(head.bytes),
    ) as Envelope<Summary>;
    if (version !== kind.version || fileId !== store.header.fileId || !isPrefixOf(store.file, position))
      return undefined;
    const sections = prepare(summary, position);
    if (!sections) return undefined;
    let at = PREFIX_BYTES + head.bytes.length;
    let checksum = 0;
    for (const chunk of chunksOf(sections, false)) {
      if (file.read(chunk, at) < chunk.length) return undefined;
      checksum = crc32c(chunk, 0, chunk.length, checksum);
      at += chunk.length;
    }
    return checksum === head.sectionsChecksum ? position : undefined;
  } catch {
    return undefined;
  } finally {
    file?.close();
  }
}

function* chunksOf(sections: Section[], isSaving: boolean): Generator<Uint8Array> {
  let buffer: Uint8Array | undefined;
  for (const section of sections) {
    for (let start = 0; start < section.length; start += CHUNK_BYTES) {
      if (section instanceof Uint8Array) {
        yield section.subarray(start, start + CHUNK_BYTES);
        continue;
      }
      const chunk = (buffer ??= new Uint8Array(CHUNK_BYTES)).subarray(0, section.length - start);
      if (isSaving) section.copy(start, chunk);
      yield chunk;
      if (!isSaving) section.copy(start, chunk);
    }
  }
}

// The summary has a checksum of its own, because it decides how much memory a load takes.
function readHead(file: StorageFile): { bytes: Uint8Array; sectionsChecksum: number } | undefined {
  const prefix = new Int32Array(PREFIX_BYTES / 4);
  file.read(bytesOf(prefix), 0);
  const [length, checksum, sectionsChecksum] = prefix;
  const bytes = new Uint8Array(Math.min(MOST_SUMMARY_BYTES, length >>> 0));
  file.read(bytes, PREFIX_BYTES);
  return crc32c(bytes, 0, bytes.length) === checksum ? { bytes, sectionsChecksum } : undefined;
}

function isPrefixOf(file: StorageFile, { length, lastOffset, lastChecksum }: LogPosition): boolean {
  const bytes = new Uint8Array(4);
  return (
    length <= file.size() && file.read(bytes, lastOffset) === 4 && viewOf(bytes).getInt32(0, true) === lastChecksum
  );
}
