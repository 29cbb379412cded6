import { bytesOf } from '../../kv/format/cursor.js';
import { ValueType } from '../../kv/format/record.js';
import { nativeAddon } from '../../native/addon.js';
import { describeValue, GranaryError } from '../../runtime/errors.js';
import { typedArrayName } from '../../runtime/value-kinds.js';
import type { Metric, Precision, VectorInput } from '../types.js';
import { LARGEST_HALF, roundToHalves } from './precision.js';

// Within these, no sum of squares or products leaves the range of a float32.
const MOST_SQUARED_LENGTH = 1e30;
const LEAST_SQUARED_LENGTH = 1e-30;

/** A list of vectors, however the caller laid it out. */
export interface VectorRows {
  count: number;
  /** All of them, if they came as one Float32Array. */
  flat?: Float32Array;
  at(row: number): VectorInput;
}

/** Checks vectors from callers, and brings them to float32. */
export class VectorChecker {
  /** The vector that `load` last accepted. */
  readonly values: Float32Array;
  /** The same, as a record holds it. */
  readonly storedBytes: Uint8Array;
  readonly recordType: ValueType;
  readonly #metric: Metric;
  readonly #addon = nativeAddon();

  constructor(dimensions: number, metric: Metric, precision: Precision = 'float32') {
    this.values = new Float32Array(dimensions);
    this.storedBytes = precision === 'float16' ? new Uint8Array(2 * dimensions) : bytesOf(this.values);
    this.recordType = precision === 'float16' ? ValueType.halfVector : ValueType.vector;
    this.#metric = metric;
  }

  /** Throws `INVALID_VECTOR`. */
  load(vector: VectorInput): Float32Array {
    const { values } = this;
    const isTyped = isNumberArray(vector);
    if (!isTyped && !Array.isArray(vector))
      throw invalid(`Expected a vector as an array of numbers, received ${describeValue(vector)}.`);
    if (vector.length !== values.length)
      throw invalid(`Expected a vector of ${values.length} dimensions, received ${vector.length}.`);
    if (isTyped) values.set(vector);
    else for (let at = 0; at < values.length; at++) values[at] = typeof vector[at] === 'number' ? vector[at] : NaN;
    const isHalf = this.recordType === ValueType.halfVector;
    if (isHalf) roundToHalves(values, this.storedBytes);

    const squaredLength = this.#addon
      ? this.#addon.squaredLength(values)
      : values.reduce((sum, value) => sum + value * value, 0);
    if (this.allows(squaredLength)) return values;
    throw invalid(explain(vector, squaredLength, isHalf));
  }

  allows(squaredLength: number): boolean {
    return squaredLength <= MOST_SQUARED_LENGTH && (squaredLength >= LEAST_SQUARED_LENGTH || this.#metric !== 'cosine');
  }

  /** `name` is the caller's name for the list. */
  rowsOf(vectors: VectorInput | readonly VectorInput[], name: string): VectorRows {
    const dimensions = this.values.length;
    const isTyped = isNumberArray(vectors);
    if (!isTyped && !Array.isArray(vectors)) {
      throw invalid(
        `Expected ${name} to be a flat Float32Array or an array of vectors, received ${describeValue(vectors)}.`,
      );
    }
    if (!isTyped && typeof vectors[0] !== 'number')
      return { count: vectors.length, at: (row) => vectors[row] as VectorInput };
    if (vectors.length % dimensions !== 0) {
      throw invalid(
        `Expected ${name} to hold whole vectors of ${dimensions} dimensions, received ${vectors.length} numbers.`,
      );
    }
    const [flat, cut] = [vectors as Float32Array, isTyped ? ('subarray' as const) : ('slice' as const)];
    return {
      count: flat.length / dimensions,
      flat: typedArrayName(flat) === 'Float32Array' ? flat : undefined,
      at: (row) => flat[cut](row * dimensions, (row + 1) * dimensions),
    };
  }
}

function isNumberArray(value: unknown): boolean {
  const name = typedArrayName(value);
  return name !== undefined && name !== 'BigInt64Array' && name !== 'BigUint64Array';
}

function explain(vector: VectorInput, squaredLength: number, isHalf: boolean): string {
  const values = Array.from(vector);
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) return `Expected a vector of finite numbers, but at index ${bad} it has ${describeValue(values[bad])}.`;
  if (isHalf && values.some((value) => value !== 0)) {
    return squaredLength > 1
      ? `The vector has a value beyond ±${LARGEST_HALF}, the most that float16 holds. Scale the data down, or use float32.`
      : 'The vector is all zeros once it is rounded to float16. Scale the data up, or use float32.';
  }
  if (squaredLength > 1) return 'The vector is longer than 1e15, too long for float32 distances. Scale the data down.';
  if (values.some((value) => value !== 0))
    return 'The vector is shorter than 1e-15, too short for a float32 cosine. Scale the data up.';
  return "The vector is all zeros, which has no direction for the cosine metric. Leave it out, or use the 'euclidean' metric.";
}

function invalid(message: string): GranaryError {
  return new GranaryError('INVALID_VECTOR', message);
}
