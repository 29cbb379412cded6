import { describeValue, GranaryError } from '../../runtime/errors.js';
import { isPlainObject, typedArrayName } from '../../runtime/value-kinds.js';
import { Form, MOST_INDEX, type SparseParts, type Term } from './sparse-record.js';
import type { SparseVectorInput } from './types.js';

// Below this, no dot product leaves the range of a float32.
const MOST_WEIGHT = 1e15;
const MOST_TERM_LENGTH = 1024;

/** Checks a caller's vector, in any of its forms. Throws `INVALID_VECTOR`. */
export function checkSparseVector(vector: SparseVectorInput, vocabSize: number | undefined): SparseParts {
  const parts = partsOf(vector);
  const { form, terms, weights } = parts;
  const mostIndex = vocabSize === undefined ? MOST_INDEX : vocabSize - 1;
  let isAscending = true;
  for (let at = 0; at < terms.length; at++) {
    const [term, weight] = [terms[at], weights[at]];
    if (form === Form.arrays || typeof term === 'number') checkIndex(term, mostIndex);
    else checkTerm(term);
    if (typeof weight !== 'number' || !(Math.abs(weight) <= MOST_WEIGHT))
      throw invalid(`the weight of ${nameOf(term)} to be a finite number from -1e15 to 1e15`, weight);
    isAscending &&= typeof term === 'number' && (at === 0 || term > (terms[at - 1] as number));
  }
  if (!isAscending && form !== Form.object) refuseRepeats(terms);
  return parts;
}

function partsOf(vector: unknown): SparseParts {
  if (Object.prototype.toString.call(vector) === '[object Map]') {
    const map = vector as Map<Term, number>;
    return { form: Form.map, terms: [...map.keys()], weights: [...map.values()] };
  }
  // In a map of terms, the words "indices" and "values" have numbers.
  const { indices, values } = (vector ?? {}) as Record<string, unknown>;
  if (isList(indices) || isList(values)) {
    if (!isList(indices)) throw invalid('indices to be an array of whole numbers', indices);
    if (!isList(values)) throw invalid('values to be an array of numbers', values);
    if (values.length !== indices.length) throw invalid(`${indices.length} values, one for each index`, values.length);
    return { form: Form.arrays, terms: indices, weights: values };
  }
  if (!isPlainObject(vector))
    throw invalid('a sparse vector as { indices, values } or a map of terms to weights', vector);
  return { form: Form.object, terms: Object.keys(vector), weights: Object.values(vector) as number[] };
}

function isList(value: unknown): value is ArrayLike<number> {
  return Array.isArray(value) || typedArrayName(value) !== undefined;
}

function checkIndex(index: unknown, most: number): void {
  if (typeof index === 'number' && Number.isInteger(index) && index >= 0 && index <= most) return;
  const reason = most < MOST_INDEX ? `, as vocabSize is ${most + 1}` : '';
  throw invalid(`an index to be a whole number from 0 to ${most}${reason}`, index);
}

function checkTerm(term: unknown): void {
  if (typeof term !== 'string' || term === '' || term.length > MOST_TERM_LENGTH)
    throw invalid(`a term to be a string of 1 to ${MOST_TERM_LENGTH} characters`, term);
}

function refuseRepeats(terms: ArrayLike<Term>): void {
  const seen = new Set<string>();
  for (let at = 0; at < terms.length; at++) {
    if (seen.add(String(terms[at])).size > at) continue;
    throw new GranaryError('INVALID_VECTOR', `The vector has ${nameOf(terms[at])} twice. Add its weights up first.`);
  }
}

function nameOf(term: Term): string {
  return `the ${typeof term === 'number' ? 'index' : 'term'} ${describeValue(term)}`;
}

function invalid(expected: string, received: unknown): GranaryError {
  return new GranaryError('INVALID_VECTOR', `Expected ${expected}, received ${describeValue(received)}.`);
}
