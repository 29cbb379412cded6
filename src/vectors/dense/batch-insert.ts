import { bytesOf } from '../../kv/format/cursor.js';
import type { Log } from '../../kv/log/log.js';
import { GranaryError, inRow } from '../../runtime/errors.js';
import { checkOptions, invalidArgument } from '../../runtime/options.js';
import type { Steps } from '../../runtime/task.js';
import type { VectorBatch } from '../types.js';
import type { VectorChecker } from './vector-input.js';
import { writeVector } from '../vector-record.js';

const ROWS_PER_STEP = 64;

/** Writes a batch's rows into the log's open commit. */
export function* writeBatch(log: Log, checker: VectorChecker, batch: VectorBatch): Steps<void> {
  checkOptions(batch, ['ids', 'vectors', 'metadata', 'texts'], 'insertBatch');
  const { ids, metadata, texts } = batch;
  if (!Array.isArray(ids)) throw invalidArgument('ids', 'an array of strings', ids);
  const rows = checker.rowsOf(batch.vectors, 'vectors');
  if (rows.count !== ids.length) {
    throw new GranaryError(
      'INVALID_VECTOR',
      `Expected ${ids.length} vectors of ${checker.values.length} dimensions, one for each id, received ${rows.count}.`,
    );
  }
  for (const [name, list] of Object.entries({ metadata, texts })) {
    if (list === undefined) continue;
    if (!Array.isArray(list)) throw invalidArgument(name, 'an array with one item for each id', list);
    if (list.length !== ids.length)
      throw invalidArgument(`the length of ${name}`, `${ids.length}, as for ids`, list.length);
  }

  const vectorBytes = bytesOf(checker.values);
  for (let row = 0; row < rows.count; row++) {
    if (row % ROWS_PER_STEP === 0) yield { done: row, total: rows.count };
    try {
      checker.load(rows.at(row));
      writeVector(log, ids[row], vectorBytes, metadata?.[row], texts?.[row]);
    } catch (error) {
      throw inRow(error, row);
    }
  }
}
