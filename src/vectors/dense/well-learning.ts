import { nativeAddon } from '../../native/addon.js';
import { GranaryError, inRow } from '../../runtime/errors.js';
import { delay, type Steps } from '../../runtime/task.js';
import type { VectorSettings } from '../settings.js';
import type { VectorInput } from '../types.js';
import { DENSE_KINDS } from './kinds.js';
import { createIndex } from './native-engine.js';
import { StateField, Tier } from './native-saving.js';
import { VectorChecker } from './vector-input.js';

// More would not make the wells better, since they go on learning from the stream.
const MOST_SAMPLE_ROWS = 20_000;
const ROWS_PER_STEP = 256;

/** Streams a sample through an index of its own, and returns that one's centroids. Undefined without the addon. */
export function* learnCentroids(
  settings: VectorSettings,
  sample: VectorInput | readonly VectorInput[],
): Steps<Float32Array | undefined> {
  const checker = new VectorChecker(settings.dimensions, settings.metric);
  const rows = checker.rowsOf(sample, 'the sample');
  if (rows.count === 0)
    throw new GranaryError('INVALID_VECTOR', 'Expected a sample of at least one vector, received none.');
  const addon = nativeAddon();
  const index = addon && createIndex(addon, DENSE_KINDS.wells, settings, true);
  try {
    const stride = Math.ceil(rows.count / MOST_SAMPLE_ROWS);
    const total = Math.ceil(rows.count / stride);
    for (let row = 0; row < rows.count; row++) {
      if (row % ROWS_PER_STEP === 0) yield { done: 0, total };
      try {
        checker.load(rows.at(row));
      } catch (error) {
        throw inRow(error, row);
      }
      if (index && row % stride === 0) addon.addCopy(index, checker.storedBytes);
    }
    if (!index) return undefined;
    addon.buildUpTo(index, Tier.indexed, 0);
    const state = new Uint32Array(StateField.length);
    while (addon.readState(index, state) && state[StateField.placed] < total) {
      yield { done: state[StateField.placed], total };
      yield delay(2);
    }
    const centroids = new Float32Array(addon.countWells(index) * settings.dimensions);
    const length = addon.readCentroids(index, centroids);
    return length > 0 ? centroids.subarray(0, length) : undefined;
  } finally {
    if (index) addon.closeIndex(index);
  }
}
