// The key index, saved so that a large store opens without replaying its log.
import { grown } from '../../native/large-array.js';
import type { StorageBackend } from '../../storage/backend.js';
import { KeyIndex, type KeyIndexSummary } from './key-index.js';
import type { LogFile } from './log-file.js';
import { LogState } from './log-state.js';
import { type DerivedIndex, loadSidecar, type SidecarKind, type Snapshot, type StoreFile } from './sidecar.js';

const KIND: SidecarKind = { suffix: '.keys.idx', version: 2 };
// A log this short replays in a few milliseconds, and that checks all of it.
const LEAST_UNSAVED_BYTES = 2 * 1024 * 1024;
const LEAST_UNSAVED_BYTES_WHILE_OPEN = 64 * 1024 * 1024;
const INDEX_BYTES_PER_KEY = 64;

export function loadKeys(backend: StorageBackend, store: StoreFile): LogState | undefined {
  let keys: KeyIndex | undefined;
  const position = loadSidecar<KeyIndexSummary>(backend, store, KIND, (summary) =>
    (keys = new KeyIndex(summary)).sections(summary),
  );
  return position && new LogState(position, keys);
}

export class SavedKeys implements DerivedIndex {
  readonly kind = KIND;
  readonly #current: () => LogFile;
  #saved: { fileId: string; length: number };

  constructor(current: () => LogFile, savedLength: number) {
    this.#current = current;
    this.#saved = { fileId: current().header.fileId, length: savedLength };
  }

  // In proportion to the index, so that saving stays a small share of all that is written.
  isWorthSaving(isClosing: boolean): boolean {
    const { header, state, keys } = this.#current();
    const unsavedBytes = state.committed.length - (header.fileId === this.#saved.fileId ? this.#saved.length : 0);
    const indexBytes = keys.slotCount * INDEX_BYTES_PER_KEY;
    if (isClosing || header.fileId !== this.#saved.fileId)
      return unsavedBytes > Math.max(LEAST_UNSAVED_BYTES, indexBytes / 8);
    return unsavedBytes > Math.max(LEAST_UNSAVED_BYTES_WHILE_OPEN, indexBytes);
  }

  snapshot(isClosing: boolean): Snapshot<KeyIndexSummary> {
    const { header, state, keys } = this.#current();
    const { summary } = keys;
    const position = { ...state.committed };
    const sections = keys.sections(summary).map((section) => (isClosing ? section : grown(section, section.length)));
    const finish = (saved: boolean): void => {
      if (saved) this.#saved = { fileId: header.fileId, length: position.length };
    };
    return { position, summary, sections, finish };
  }
}
