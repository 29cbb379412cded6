import * as granary from '../index.js';
import { GranaryError, type Store, type StoreOptions } from '../index.js';
import { readHeader } from '../kv/format/header.js';
import { CLASS_NAMES, isKnownKind, openStoreFile } from '../kv/log/opening.js';
import { StoreLocation } from '../kv/store.js';
import { diskBackend } from '../storage/disk-backend.js';

export function storeExists(path: string): boolean {
  return new StoreLocation(path, {}, 'granary').exists();
}

/** Opens an existing store of whatever kind its header says. */
export function openAnyStore(path: string, options: StoreOptions): Store {
  const kind = kindOf(path);
  if (isKnownKind(kind)) return granary[CLASS_NAMES[kind]].open(path, options);
  throw new GranaryError(
    'UNSUPPORTED_FORMAT',
    `${path} is a "${kind}" store, which this release does not know. Upgrade granarydb.`,
  );
}

export async function withStore<S extends Store, T>(store: S, use: (store: S) => T | Promise<T>): Promise<T> {
  try {
    return await use(store);
  } finally {
    store.close();
  }
}

function kindOf(path: string): string {
  const file = openStoreFile(diskBackend, path);
  try {
    return readHeader(file, path).kind;
  } finally {
    file.close();
  }
}
