import type { Log } from '../../kv/log/log.js';
import { closingOnFailure } from '../../kv/log/opening.js';
import { StoreLocation } from '../../kv/store.js';
import type { IndexPlan } from '../index/engine.js';
import { Indexer } from '../index/indexer.js';
import * as settings from '../settings.js';
import type { VectorStoreOptions } from '../types.js';
import type { DenseEngine } from './dense-engine.js';
import { densePlan } from './dense-plan.js';
import { Searcher } from './searcher.js';

/** What a dense store is made of. */
export interface DenseParts {
  log: Log;
  settings: settings.VectorSettings;
  indexer: Indexer<DenseEngine>;
  searcher: Searcher;
}

export function openDense(
  path: string,
  options: VectorStoreOptions,
  planFor: (settled: settings.VectorSettings) => IndexPlan<DenseEngine> = densePlan,
): DenseParts {
  const location = new StoreLocation(path, options, 'VectorStore.open', [...settings.SETTING_NAMES, 'engine']);
  const given = settings.givenSettings(options);
  if (!given.dimensions && !options.readOnly && !location.exists())
    throw settings.missingDimensionsError(location.path);
  const log = location.open(settings.VECTOR_KIND);
  return closingOnFailure(log, () => {
    const settled = settings.settleSettings(log, given);
    const indexer = new Indexer(log, planFor(settled));
    indexer.forReading();
    return { log, settings: settled, indexer, searcher: new Searcher(settled) };
  });
}
