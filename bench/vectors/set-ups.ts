// Each peer comes in the set-ups that can be its fastest, and the best one in each measure counts.
// The embeddings have unit length, so the peers get the dot product, which is their cheaper way to the same order.
import { type EngineFactory, M } from './engine.js';
import * as ours from './engines/granary.js';
import { hnswlib } from './engines/hnswlib.js';
import { lancedb } from './engines/lancedb.js';
import { sqliteVec } from './engines/sqlite-vec.js';
import { usearch } from './engines/usearch.js';
import { zvec } from './engines/zvec.js';

export interface SetUp {
  /** Runs in Node. */
  engine?: EngineFactory;
  /** Runs in Python. */
  faiss?: { description: string; efConstruction: number };
  /** Ways to search the same index, besides the plain one. */
  ways?: string[];
  /** Where tuning starts. Default: the number of hits, under which `ef` has no effect. */
  leastEffort?: number;
  /** How many queries measure its recall, where all would take too long. */
  recallQueries?: number;
}

export const SET_UPS = {
  VectorStore: { engine: ours.vectorStore },
  'VectorStore with metadata': { engine: ours.vectorStoreWithMetadata },
  'VectorStore, single inserts': { engine: ours.streamedVectorStore },
  MmapVectorStore: { engine: ours.mmapStore('float32') },
  'MmapVectorStore, float16': { engine: ours.mmapStore('float16') },
  'GravityWellIndex, single inserts': { engine: ours.gravityWellIndex, leastEffort: 1 },
  'CascadeIndex, small': { engine: ours.cascadeIndex('small') },
  'CascadeIndex, large': { engine: ours.cascadeIndex('large') },
  'CascadeIndex, highRecall': { engine: ours.cascadeIndex('highRecall') },
  'CascadeIndex, fastSearch': { engine: ours.cascadeIndex('fastSearch') },
  'HybridVectorStore, single inserts': { engine: ours.hybridStore },
  'hnswlib-node': { engine: hnswlib(100) },
  'usearch bf16': { engine: usearch(100) },
  'usearch bf16, efC 200': { engine: usearch(200) },
  'zvec int8': { engine: zvec(100), ways: ['re-rank'] },
  'zvec int8 with fields': { engine: zvec(100, true), ways: ['re-rank'], recallQueries: 1000 },
  'LanceDB IVF_FLAT': { engine: lancedb, leastEffort: 2, recallQueries: 200 },
  'sqlite-vec': { engine: sqliteVec, recallQueries: 20 },
  'faiss flat': { faiss: { description: `HNSW${M},Flat`, efConstruction: 100 }, ways: ['batched'] },
  'faiss SQ8': { faiss: { description: `HNSW${M},SQ8`, efConstruction: 100 }, ways: ['batched'] },
} satisfies Record<string, SetUp>;

export type SetUpName = keyof typeof SET_UPS;

export function setUpOf(name: SetUpName): SetUp {
  return SET_UPS[name];
}
