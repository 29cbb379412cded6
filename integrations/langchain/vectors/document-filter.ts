import type { Document } from '@langchain/core/documents';
import { valuesAt } from '../../../src/query/field-path.js';
import { type Condition, type Filter, parseFilter } from '../../../src/query/filter.js';
import { GranaryError } from '../../../src/runtime/errors.js';
import type { DenseStore } from '../../../src/vectors/dense/dense-store.js';
import type { SearchHit } from '../../../src/vectors/types.js';
import { toDocument } from './documents.js';

type Predicate = (document: Document) => boolean;

/** A Granary filter on the metadata, or a function of the whole document. */
export type DocumentFilter = Filter | ((document: Document) => boolean);

/** The best `k` hits of some search. With `exact`, it must miss none. */
export type Search = (options: { k: number; filter?: Filter; exact?: boolean }) => SearchHit[];

const LEAST_WIDENING = 4;
const MOST_WIDENING = 16;
// Past this share of the store, a scan costs less than a walk of the graph.
const SCAN_SHARE = 1 / 16;

export function predicateOf(filter: DocumentFilter): Predicate {
  if (typeof filter !== 'function') {
    const condition = parseFilter(filter);
    return ({ metadata }) => holds(condition, metadata);
  }
  return (document) => {
    const answer: unknown = filter(document);
    // A promise would count as true, and so let every document through.
    if (typeof (answer as PromiseLike<unknown> | undefined)?.then !== 'function') return Boolean(answer);
    throw new GranaryError('INVALID_FILTER', 'A filter function must answer at once, but this one returned a promise.');
  };
}

/** The index cannot apply a function, so the search widens until `k` hits pass or the store has no more. */
export function bestMatches(store: DenseStore, search: Search, k: number, filter?: DocumentFilter): SearchHit[] {
  if (typeof filter !== 'function') return search({ k, filter });
  const accepts = predicateOf(filter);
  const verdicts = new Map<string, boolean>();
  const passes = (hit: SearchHit): boolean => {
    const verdict = verdicts.get(hit.id) ?? accepts(toDocument(hit));
    verdicts.set(hit.id, verdict);
    return verdict;
  };
  for (let width = 2 * k; ;) {
    const exact = width >= SCAN_SHARE * store.size;
    const hits = search({ k: width, exact });
    const matches: SearchHit[] = [];
    for (const hit of hits) if (matches.length < k && passes(hit)) matches.push(hit);
    if (matches.length === k || (exact && hits.length < width)) return matches;
    width *= Math.min(MOST_WIDENING, Math.max(LEAST_WIDENING, Math.ceil((2 * k) / matches.length)));
  }
}

/** In the order of their ids. */
export function* matchingDocuments(store: DenseStore, filter?: DocumentFilter): Generator<Document> {
  const accepts = predicateOf(filter ?? {});
  for (const id of store.ids()) {
    const entry = store.get(id);
    const document = entry && toDocument(entry);
    if (document && accepts(document)) yield document;
  }
}

function holds(condition: Condition, metadata: unknown): boolean {
  if (condition.kind === 'field') return condition.test(valuesAt(metadata, condition.path));
  if (condition.kind === 'not') return !holds(condition.part, metadata);
  const partHolds = (part: Condition): boolean => holds(part, metadata);
  return condition.kind === 'and' ? condition.parts.every(partHolds) : condition.parts.some(partHolds);
}
