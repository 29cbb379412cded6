import { readSystemValue } from '../../kv/system-values.js';
import { nativeAddon } from '../../native/addon.js';
import type { IndexPlan } from '../index/engine.js';
import { checkAgreement, SETTINGS_NAME, type VectorSettings } from '../settings.js';
import type { DenseEngine } from './dense-engine.js';
import { graphShapeOf } from './graph-shape.js';
import { DENSE_KINDS, type DenseKind } from './kinds.js';
import { NativeEngine } from './native-engine.js';
import { PortableEngine } from './portable-engine.js';
import { TieredEngine } from './tiered-engine.js';

/** Granary's own index: the addon's, or exact search without it. */
export function densePlan(settings: VectorSettings, kind: DenseKind = DENSE_KINDS.vectors): IndexPlan<DenseEngine> {
  const { m, efConstruction } = graphShapeOf(kind, settings);
  return {
    sidecar: { suffix: '.graph.idx', version: 2 },
    signature: `${m}/${efConstruction}`,
    checkFile: (file) => checkAgreement(file.path, readSystemValue(file, SETTINGS_NAME) ?? {}, settings),
    createEngine(file) {
      const addon = nativeAddon();
      const engine = addon ? new NativeEngine(addon, kind, settings, file) : new PortableEngine(settings);
      return kind.layout === 'tiers' ? new TieredEngine(engine, file) : engine;
    },
  };
}
