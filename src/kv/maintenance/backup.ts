import { GranaryError } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/task.js';
import { sizeOf, type StorageBackend, type StorageFile } from '../../storage/backend.js';
import { BAD_RECORD, corruptError } from '../format/damage.js';
import { hashBootId, HEADER_BYTES, newId, readHeader, writeHeader } from '../format/header.js';
import type { LogFile } from '../log/log-file.js';
import type { Log } from '../log/log.js';
import { closingOnFailure } from '../log/opening.js';
import { Scanner } from '../log/scanner.js';

const CHUNK_BYTES = 1024 * 1024;

export interface BackupResult {
  path: string;
  sizeBytes: number;
  /** Of the last write that the backup holds. */
  sequence: number;
}

/** Copies the store as of its last commit. The copy appears whole or not at all, and never holds damage. */
export function* backup(log: Log, backend: StorageBackend, path: string, overwrite: boolean): Steps<BackupResult> {
  yield* log.betweenCommits();
  const source = log.forReading();
  if (backend === log.backend && path === log.path) {
    throw new GranaryError(
      'INVALID_ARGUMENT',
      `A store cannot be backed up over itself. Give another path than ${path}.`,
    );
  }
  const { length, sequence } = source.state.committed;
  const old = claimTarget(backend, path, source, overwrite);
  const temporaryPath = `${path}.${newId().slice(0, 8)}.tmp`;
  let file: StorageFile | undefined;
  source.retain();
  try {
    file = backend.createTemporary(temporaryPath, log.path);
    writeHeader(
      file,
      { ...source.header, fileId: newId() },
      { syncedLength: length, boot: hashBootId(backend.bootId()) },
    );
    yield* copyChecked(source, file, length);
    yield file.syncAsync();
    file.moveTo(path);
    file.sync();
    return { path, sizeBytes: length, sequence };
  } finally {
    source.release();
    old?.close();
    file?.close();
    backend.remove(temporaryPath);
  }
}

/** Locks the file that the backup will replace, if there is one. */
function claimTarget(
  backend: StorageBackend,
  path: string,
  source: LogFile,
  overwrite: boolean,
): StorageFile | undefined {
  if (sizeOf(backend, path) === undefined) return undefined;
  const file = backend.openWriter(path);
  return closingOnFailure(file, () => {
    if (overwrite || file.size() === 0 || storeIdOf(file, path) === source.header.storeId) return file;
    throw new GranaryError(
      'ALREADY_EXISTS',
      `${path} exists and is no backup of this store. Give another path, or ask to overwrite it.`,
    );
  });
}

function storeIdOf(file: StorageFile, path: string): string | undefined {
  try {
    return readHeader(file, path).storeId;
  } catch {
    return undefined;
  }
}

function* copyChecked(source: LogFile, target: StorageFile, length: number): Steps<void> {
  const scanner = new Scanner(source.file, HEADER_BYTES, length);
  const buffer = new Uint8Array(CHUNK_BYTES);
  for (let at = HEADER_BYTES; at < length; at += CHUNK_BYTES) {
    const chunk = buffer.subarray(0, length - at);
    while (scanner.offset < at + chunk.length)
      if (!scanner.next()) throw corruptError(source.path, scanner.offset, BAD_RECORD);
    source.file.read(chunk, at);
    target.write(chunk, at);
    yield { done: at, total: length };
  }
}
