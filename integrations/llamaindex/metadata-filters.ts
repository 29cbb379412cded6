// LlamaIndex's filters in Granary's language, with the meaning that SimpleVectorStore gives them.
import type { MetadataFilter, MetadataFilters, VectorStoreQuery } from '@llamaindex/core/vector-store';
import type { FieldOperators, Filter, FilterValue } from '../../src/query/filter.js';
import { describeValue, GranaryError } from '../../src/runtime/errors.js';
import { NODE_ID_PATH, SOURCE_ID_PATH } from './node-entry.js';

type Translation = (key: string, value: unknown) => Filter;

const NOTHING: Filter = { [SOURCE_ID_PATH]: { $in: [] } };
/** LlamaIndex's stores let filters name a node's source document in these ways. */
const SOURCE_KEYS = ['ref_doc_id', 'doc_id', 'document_id'];

// Granary's conditions reach into arrays, while each of LlamaIndex's is either for arrays or for single values.
const hasItems = (key: string): Filter => ({ [`${key}.0`]: { $exists: true } });
const single = (key: string, test: FieldOperators): Filter => ({ [key]: test, $not: hasItems(key) });
const presentAndNot = (key: string, test: FieldOperators): Filter => ({
  [key]: { $exists: true },
  $not: single(key, test),
});

const OPERATORS: Record<MetadataFilter['operator'], Translation> = {
  '==': (key, value) => single(key, { $eq: one(key, value) }),
  '!=': (key, value) => presentAndNot(key, { $eq: one(key, value) }),
  '>': (key, value) => single(key, { $gt: value as number }),
  '>=': (key, value) => single(key, { $gte: value as number }),
  '<': (key, value) => single(key, { $lt: value as number }),
  '<=': (key, value) => single(key, { $lte: value as number }),
  in: (key, value) => single(key, { $in: many(key, value) }),
  nin: (key, value) => presentAndNot(key, { $in: many(key, value) }),
  any: (key, value) => ({ ...hasItems(key), [key]: { $in: many(key, value) } }),
  all: (key, value) => ({
    $or: [hasItems(key), { [key]: [] }],
    $and: [{}, ...many(key, value).map((item) => ({ [key]: { $contains: item } }))],
  }),
  contains: (key, value) => ({ ...hasItems(key), [key]: { $contains: one(key, value) } }),
  text_match: (key, value) => ({ [key]: { $contains: one(key, value) } }),
  is_empty: (key) => single(key, { $in: [null, '', []] }),
};

/** Undefined if the query takes every node. */
export function filterOf({ filters, docIds }: VectorStoreQuery): Filter | undefined {
  const parts = filters == null ? [] : [translateGroup(filters)];
  if (docIds != null) {
    const $in = many('docIds', docIds);
    // SimpleVectorStore takes these for the ids of nodes, and other stores for those of source documents.
    parts.push({ $or: [{ [NODE_ID_PATH]: { $in } }, { [SOURCE_ID_PATH]: { $in } }] });
  }
  return parts.length > 0 ? { $and: parts } : undefined;
}

function translateGroup(group: MetadataFilters): Filter {
  if (!Array.isArray(group.filters)) throw invalid('filters', '{ filters: [{ key, operator, value }] }', group);
  const parts = Array.from(group.filters, (part) =>
    part && typeof part === 'object' && 'filters' in part ? translateGroup(part as MetadataFilters) : translate(part),
  );
  const condition = group.condition ?? 'and';
  if (condition === 'and') return parts.length > 0 ? { $and: parts } : {};
  if (condition === 'or') return parts.length > 0 ? { $or: parts } : NOTHING;
  throw invalid("the filters' condition", '"and" or "or"', condition);
}

function translate(filter: MetadataFilter): Filter {
  if (typeof filter?.key !== 'string') throw invalid("a filter's key", 'a string', filter?.key);
  const { key, value, operator = '==' } = filter;
  if (!Object.hasOwn(OPERATORS, operator))
    throw invalid(`the operator on "${key}"`, `one of ${Object.keys(OPERATORS).join(' ')}`, operator);
  const on = (path: string): Filter => OPERATORS[operator](path, value);
  if (!SOURCE_KEYS.includes(key)) return on(key);
  // A node's own metadata of that name comes first.
  const ifOwn = ($exists: boolean, test: Filter): Filter => ({ $and: [{ [key]: { $exists } }, test] });
  return { $or: [ifOwn(true, on(key)), ifOwn(false, on(SOURCE_ID_PATH))] };
}

function one(key: string, value: unknown): FilterValue {
  if (value !== undefined && !Array.isArray(value)) return value as FilterValue;
  throw invalid(`the value for "${key}"`, 'a string, a number or a boolean', value);
}

function many(key: string, value: unknown): FilterValue[] {
  if (Array.isArray(value)) return value;
  throw invalid(`the value for "${key}"`, 'an array', value);
}

function invalid(name: string, expected: string, received: unknown): GranaryError {
  return new GranaryError('INVALID_FILTER', `Expected ${name} to be ${expected}, received ${describeValue(received)}.`);
}
