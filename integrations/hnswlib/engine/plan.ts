import { densePlan } from '../../../src/vectors/dense/dense-plan.js';
import { indexEngine } from '../../../src/vectors/dense/index-engine.js';
import type { IndexEngine } from '../../../src/vectors/types.js';
import { HnswlibEngine } from './engine.js';
import { loadHnswlib } from './peer.js';

/**
 * hnswlib-node's graph as the index of a VectorStore, in place of Granary's own.
 *
 * @example
 * const store = VectorStore.open('docs.gr', { dimensions: 384, engine: hnswlibEngine() });
 */
export function hnswlibEngine(): IndexEngine {
  const library = loadHnswlib();
  return indexEngine('hnswlib', (settings) => {
    const withoutGraph = densePlan({ ...settings, indexThreshold: Infinity });
    return {
      sidecar: { suffix: '.hnswlib.idx', version: 1 },
      signature: `${settings.m}/${settings.efConstruction}`,
      checkFile: (file) => withoutGraph.checkFile(file),
      createEngine: (file) => new HnswlibEngine(library, settings, file, withoutGraph.createEngine(file)),
    };
  });
}
