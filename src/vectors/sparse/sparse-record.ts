// What follows the metadata and text in a sparse vector's record. docs/file-format.md gives the layout.
import { Cursor, MOST_VARINT_BYTES, viewOf } from '../../kv/format/cursor.js';
import { type Key, userKey } from '../../kv/format/key.js';
import { MOST_BYTES_PER_UNIT, readText, writeText } from '../../kv/format/text.js';
import { GranaryError } from '../../runtime/errors.js';
import type { TermSink } from '../postings/posting-engine.js';
import type { SparseVector } from './types.js';

export const MOST_INDEX = 2 ** 32 - 1;
const MOST_VECTOR_BYTES = 256 * 1024 * 1024;

/** How the caller gave a vector, and so how it is given back. */
export enum Form {
  arrays = 0,
  object = 1,
  map = 2,
}

export type Term = string | number;

export interface SparseParts {
  form: Form;
  terms: ArrayLike<Term>;
  weights: ArrayLike<number>;
}

const output = new Cursor(new Uint8Array(4096));
const termBytes = new Cursor(new Uint8Array(256));

/** The bytes are valid until the next call. */
export function encodeSparse({ form, terms, weights }: SparseParts): Uint8Array {
  output.at = 0;
  output.writeVarint(form);
  output.writeVarint(terms.length);
  for (let at = 0; at < terms.length; at++) {
    const term = terms[at];
    termBytes.at = 0;
    if (typeof term === 'string') {
      termBytes.reserve(term.length * MOST_BYTES_PER_UNIT);
      writeText(termBytes, term);
    }
    output.reserve(MOST_VARINT_BYTES + termBytes.at + 4);
    output.writeVarint(typeof term === 'string' ? 2 * termBytes.at + 1 : 2 * term);
    if (typeof term === 'string') output.writeBytes(termBytes.bytes.subarray(0, termBytes.at));
    output.view.setFloat32(output.at, weights[at], true);
    output.at += 4;
    if (output.at > MOST_VECTOR_BYTES)
      throw new GranaryError(
        'LIMIT_EXCEEDED',
        `A sparse vector can take 256 MiB, and one of ${terms.length} terms took more.`,
      );
  }
  return output.bytes.subarray(0, output.at);
}

export function decodeSparse(bytes: Uint8Array): SparseParts {
  const input = new Cursor(bytes);
  const form: Form = input.readVarint();
  const terms: Term[] = [];
  const weights: number[] = [];
  for (let left = input.readVarint(); left > 0; left--) {
    const code = input.readVarint();
    terms.push(code % 2 === 0 ? code / 2 : readText(bytes, input.at, (input.at += (code - 1) / 2)));
    weights.push(input.view.getFloat32(input.at, true));
    input.at += 4;
  }
  return { form, terms, weights };
}

export function vectorOf({ form, terms, weights }: SparseParts): SparseVector {
  if (form === Form.arrays)
    return { indices: Uint32Array.from(terms as ArrayLike<number>), values: Float32Array.from(weights) };
  const pairs = Array.from(terms, (term, at): [Term, number] => [term, weights[at]]);
  // Unlike an assignment, `fromEntries` takes "__proto__" as a name like any other.
  return form === Form.map ? new Map(pairs) : Object.fromEntries(pairs);
}

/** Gives the sink each dimension whose weight is not 0. */
export function readDimensions({ terms, weights }: SparseParts, sink: TermSink): void {
  for (let at = 0; at < terms.length; at++) {
    const weight = Math.fround(weights[at]);
    if (weight !== 0) sink(keyOf(terms[at]), weight);
  }
}

// No text starts with this first byte, so an index is never taken for a term.
const indexBytes = Uint8Array.of(0xfe, 0, 0, 0, 0);
const indexKey: Key = { bytes: indexBytes, view: viewOf(indexBytes), start: 0, end: indexBytes.length };
const DECIMAL = /^(?:0|[1-9]\d*)$/;

// An object's keys are always strings, so { 7: 0.5 } has to mean the index 7.
function keyOf(term: Term): Key {
  if (typeof term === 'string' && !(DECIMAL.test(term) && Number(term) <= MOST_INDEX)) return userKey(term);
  indexKey.view.setUint32(1, Number(term), true);
  return indexKey;
}
