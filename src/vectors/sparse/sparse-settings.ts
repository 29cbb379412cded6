import type { LogFile } from '../../kv/log/log-file.js';
import type { Log } from '../../kv/log/log.js';
import { readSystemValue, writeSystemValue } from '../../kv/system-values.js';
import { GranaryError } from '../../runtime/errors.js';
import { SETTINGS_NAME } from '../settings.js';

export const SPARSE_KIND = 'sparse';

interface SparseSettings {
  vocabSize?: number;
}

/** The store's `vocabSize`. A new store takes the given one. */
export function settleVocabSize(log: Log, given: number | undefined): number | undefined {
  const stored = readSystemValue(log.current, SETTINGS_NAME) as SparseSettings | undefined;
  if (!stored && !log.settings.readOnly) writeSystemValue(log, SETTINGS_NAME, { vocabSize: given });
  return given ?? stored?.vocabSize;
}

export function checkVocabSize(file: LogFile, vocabSize: number | undefined): void {
  const stored = readSystemValue(file, SETTINGS_NAME) as SparseSettings | undefined;
  if (!stored || vocabSize === undefined || stored.vocabSize === vocabSize) return;
  const created = stored.vocabSize === undefined ? 'without a vocabSize' : `with vocabSize ${stored.vocabSize}`;
  throw new GranaryError(
    'OPTION_CONFLICT',
    `${file.path} was created ${created}, but was opened with ${vocabSize}. Leave the option out, or use a new path.`,
  );
}
