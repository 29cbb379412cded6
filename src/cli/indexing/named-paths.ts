// A file that git has come to ignore is dropped from the store, unless the user asked for it by name. So the store
// remembers the paths that it was given.
import { existsSync } from 'node:fs';
import type { VectorStore } from '../../index.js';

const PATHS_PROPERTY = 'indexedPaths';

export function namedPathsOf(store: VectorStore | undefined): string[] {
  const paths = store?.getProperty(PATHS_PROPERTY);
  return Array.isArray(paths) ? paths.filter((path) => typeof path === 'string') : [];
}

export function setNamedPaths(store: VectorStore, paths: string[]): void {
  const before = new Set(namedPathsOf(store));
  const after = [...new Set(paths)].filter((path) => existsSync(path));
  if (after.length !== before.size || after.some((path) => !before.has(path))) store.setProperty(PATHS_PROPERTY, after);
}
