import { type DenseParts, openDense } from './dense/dense-parts.js';
import { DenseStore } from './dense/dense-store.js';
import { DENSE_KINDS } from './dense/kinds.js';
import type { CascadeIndexOptions, CascadePreset } from './types.js';

/**
 * A store that needs no training and no tuning. Hashing leads a search into the right buckets, and a sparse graph
 * refines the result. It measures its own recall as it grows, and searches just widely enough for its preset.
 *
 * @example
 * const index = CascadeIndex.open('items.gr', { dimensions: 384, preset: 'highRecall' });
 */
export class CascadeIndex extends DenseStore {
  readonly preset: CascadePreset;

  private constructor(parts: DenseParts) {
    super(parts);
    this.preset = parts.settings.preset;
  }

  /** Opens the store at a path, and creates it if there is none. */
  static open(path: string, options: CascadeIndexOptions = {}): CascadeIndex {
    return new CascadeIndex(openDense(DENSE_KINDS.cascade, path, options));
  }
}
