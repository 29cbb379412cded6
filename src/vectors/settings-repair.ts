import { encodeJson } from '../kv/format/json.js';
import { systemKey } from '../kv/format/key.js';
import { Encoding, ValueType } from '../kv/format/record.js';
import type { LogFile } from '../kv/log/log-file.js';
import { readSystemValue } from '../kv/system-values.js';
import { GranaryError } from '../runtime/errors.js';
import { DENSE_KINDS } from './dense/kinds.js';
import { readVector } from './dense/precision.js';
import { SETTINGS_NAME } from './settings.js';
import type { Metric } from './types.js';

/** Gives a repaired vector store its settings back, if the damage took them. The vectors tell their size, but not the metric. */
export function restoreSettings(log: LogFile, metric: Metric | undefined): void {
  const { keys, state } = log;
  const isDense = Object.values(DENSE_KINDS).some((kind) => kind.name === log.header.kind);
  if (!isDense || keys.liveCount === 0 || readSystemValue(log, SETTINGS_NAME)) return;
  if (!metric) {
    throw new GranaryError(
      'INVALID_ARGUMENT',
      "The damage took the record of the store's metric. Give it with --metric cosine, euclidean or dot.",
    );
  }
  let slot = 0;
  while (!keys.isLive(slot) || keys.isSystem(slot)) slot++;
  const record = log.readSlot(slot);
  const precision = record.type === ValueType.halfVector && { precision: 'float16' };
  const json = encodeJson({ metric, dimensions: readVector(record).length, ...precision }, SETTINGS_NAME);
  const version = {
    type: ValueType.json,
    encoding: Encoding.plain,
    sequence: state.committed.sequence + 1,
    time: state.committed.time,
  };
  log.addRecord(systemKey(SETTINGS_NAME), version, new TextEncoder().encode(json));
  log.commit();
}
