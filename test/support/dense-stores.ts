import { CascadeIndex, GravityWellIndex, HybridVectorStore, MmapVectorStore, VectorStore } from '../../src/index.js';

/** Every dense store. The hybrid's limit is low, so that tests meet both of its tiers. */
export const DENSE_STORES = [
  { Store: VectorStore, kind: 'vectors', index: 'hnsw', own: {} },
  { Store: MmapVectorStore, kind: 'mmap-vectors', index: 'hnsw', own: {} },
  { Store: GravityWellIndex, kind: 'gravity-well', index: 'wells', own: {} },
  { Store: CascadeIndex, kind: 'cascade', index: 'cascade', own: { preset: 'highRecall' } },
  { Store: HybridVectorStore, kind: 'hybrid-vectors', index: 'tiers', own: { preset: 'highRecall', hotLimit: 700 } },
];
