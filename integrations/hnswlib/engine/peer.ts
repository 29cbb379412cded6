import { createRequire } from 'node:module';
import type * as Library from 'hnswlib-node';
import { GranaryError, messageOf, systemCode } from '../../../src/runtime/errors.js';

export type Hnswlib = Pick<typeof Library, 'HierarchicalNSW'>;

/** Synchronous, because opening a store is. */
export function loadHnswlib(): Hnswlib {
  try {
    return createRequire(import.meta.url)('hnswlib-node') as Hnswlib;
  } catch (error) {
    const [cause] = messageOf(error).split('\n');
    const isAbsent = systemCode(error) === 'MODULE_NOT_FOUND' && cause.includes("'hnswlib-node'");
    const message = isAbsent
      ? 'hnswlibEngine needs the optional package hnswlib-node. Install it with:\n  npm install hnswlib-node'
      : `hnswlib-node is installed, but its addon does not load (${cause}). With Python and a C++ compiler at hand, ` +
        'compile it with:\n  npm rebuild hnswlib-node';
    throw new GranaryError('MISSING_DEPENDENCY', message, { cause: error });
  }
}
