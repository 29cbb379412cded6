import type { Log } from '../kv/log/log.js';
import { readSystemValue, writeSystemValue } from '../kv/system-values.js';
import { GranaryError } from '../runtime/errors.js';
import { checkChoice, checkInteger } from '../runtime/options.js';
import type { Metric, VectorStoreOptions } from './types.js';

export const VECTOR_KIND = 'vectors';
export const SETTINGS_NAME = 'settings';
/** In the order that the addon numbers them. */
export const METRICS: readonly Metric[] = ['cosine', 'euclidean', 'dot'];
export const SETTING_NAMES = ['dimensions', 'metric', 'indexThreshold', 'm', 'efConstruction'] as const;

export type VectorSettings = Required<Pick<VectorStoreOptions, (typeof SETTING_NAMES)[number]>>;

// Tuning defaults are not stored, so that a later release's better ones reach existing stores.
const TUNING_DEFAULTS = { indexThreshold: 10_000, m: 16, efConstruction: 100 };

/** The settings that the caller gave, checked. */
export function givenSettings(options: VectorStoreOptions): Partial<VectorSettings> {
  const { dimensions, metric, indexThreshold, m, efConstruction } = options;
  return {
    ...(dimensions !== undefined && { dimensions: checkInteger('dimensions', dimensions, 1, 8192) }),
    ...(metric !== undefined && { metric: checkChoice('metric', metric, METRICS) }),
    ...(indexThreshold !== undefined && { indexThreshold: checkInteger('indexThreshold', indexThreshold, 1) }),
    ...(m !== undefined && { m: checkInteger('m', m, 4, 64) }),
    ...(efConstruction !== undefined && { efConstruction: checkInteger('efConstruction', efConstruction, 8, 4096) }),
  };
}

export function missingDimensionsError(path: string): GranaryError {
  return new GranaryError(
    'INVALID_ARGUMENT',
    `There is no store at ${path} yet, and a new one needs its size, such as { dimensions: 384 }.`,
  );
}

/** Joins the given settings with the stored ones, and stores what is new. */
export function settleSettings(log: Log, given: Partial<VectorSettings>): VectorSettings {
  const stored = readSystemValue(log.current, SETTINGS_NAME) as Partial<VectorSettings> | undefined;
  if (!stored && log.settings.readOnly)
    throw new GranaryError('NOT_FOUND', `The store at ${log.path} is still being created. Try again.`);
  if (stored) checkAgreement(log.path, stored, given);
  const settings = { metric: 'cosine' as Metric, ...stored, ...given };
  const { dimensions } = settings;
  if (dimensions === undefined) throw missingDimensionsError(log.path);
  if (!log.settings.readOnly && SETTING_NAMES.some((name) => settings[name] !== stored?.[name])) {
    writeSystemValue(log, SETTINGS_NAME, settings);
  }
  return { ...TUNING_DEFAULTS, ...settings, dimensions };
}

export function checkAgreement(path: string, stored: Partial<VectorSettings>, given: Partial<VectorSettings>): void {
  for (const name of ['dimensions', 'metric'] as const) {
    if (given[name] === undefined || given[name] === stored[name]) continue;
    throw new GranaryError(
      'OPTION_CONFLICT',
      `${path} was created with ${name} ${stored[name]}, but was opened with ${given[name]}. Leave the option out, or use a new path.`,
    );
  }
}
