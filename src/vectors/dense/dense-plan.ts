import { readSystemValue } from '../../kv/system-values.js';
import { nativeAddon } from '../../native/addon.js';
import type { IndexPlan } from '../index/engine.js';
import { checkAgreement, SETTINGS_NAME, type VectorSettings } from '../settings.js';
import type { DenseEngine } from './dense-engine.js';
import { NativeEngine } from './native-engine.js';
import { PortableEngine } from './portable-engine.js';

/** Granary's own index: the addon's, or exact search without it. */
export function densePlan(settings: VectorSettings): IndexPlan<DenseEngine> {
  return {
    sidecar: { suffix: '.graph.idx', version: 2 },
    signature: `${settings.m}/${settings.efConstruction}`,
    checkFile: (file) => checkAgreement(file.path, readSystemValue(file, SETTINGS_NAME) ?? {}, settings),
    createEngine(file) {
      const addon = nativeAddon();
      return addon ? new NativeEngine(addon, settings, file) : new PortableEngine(settings);
    },
  };
}
