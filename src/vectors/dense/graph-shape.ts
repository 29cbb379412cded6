import type { VectorSettings } from '../settings.js';
import type { CascadePreset } from '../types.js';
import type { DenseKind } from './kinds.js';

export interface GraphShape {
  /** Half the links of a node on the base level. */
  m: number;
  efConstruction: number;
  /** The recall@10 that the index tunes its searches to, or 0. */
  recallPercent: number;
}

const PRESETS: Readonly<Record<CascadePreset, GraphShape>> = {
  small: { m: 8, efConstruction: 40, recallPercent: 95 },
  large: { m: 12, efConstruction: 48, recallPercent: 95 },
  highRecall: { m: 16, efConstruction: 100, recallPercent: 99 },
  fastSearch: { m: 12, efConstruction: 64, recallPercent: 90 },
};

export function graphShapeOf({ layout }: DenseKind, { m, efConstruction, preset }: VectorSettings): GraphShape {
  return layout === 'hnsw' ? { m, efConstruction, recallPercent: 0 } : PRESETS[preset];
}
