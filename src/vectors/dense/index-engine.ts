// How an integration gives a VectorStore another library's index in place of Granary's own.
import { invalidArgument } from '../../runtime/options.js';
import type { IndexPlan } from '../index/engine.js';
import type { VectorSettings } from '../settings.js';
import type { IndexEngine } from '../types.js';
import type { DenseEngine } from './dense-engine.js';

export type Planner = (settings: VectorSettings) => IndexPlan<DenseEngine>;

// Registered, because each CommonJS entry point has its own copy of this module.
const PLANNER = Symbol.for('granarydb.planner');

export function indexEngine(name: string, planner: Planner): IndexEngine {
  return { name, [PLANNER]: planner } as IndexEngine;
}

export function plannerOf(engine: IndexEngine | undefined): Planner | undefined {
  if (engine === undefined) return undefined;
  const planner = (engine as { [PLANNER]?: Planner } | null)?.[PLANNER];
  if (planner) return planner;
  throw invalidArgument('engine', "an index engine, such as hnswlibEngine() from 'granarydb/hnswlib'", engine);
}
