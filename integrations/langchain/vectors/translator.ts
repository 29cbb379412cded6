import {
  BaseTranslator,
  type Comparator,
  type Comparison,
  isFilterEmpty,
  type Operation,
  type Operator,
  type StructuredQuery,
} from '@langchain/core/structured_query';
import type { Filter } from '../../../src/query/filter.js';
import { describeValue, GranaryError } from '../../../src/runtime/errors.js';
import { checkChoice } from '../../../src/runtime/options.js';
import { type DocumentFilter, predicateOf } from './document-filter.js';
import type { GranaryVectorStore } from './vector-store.js';

const ISO_DATE = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/;

/** Turns the queries that a `SelfQueryRetriever` gets from its model into Granary's filters. */
export class GranaryTranslator<T extends GranaryVectorStore = GranaryVectorStore> extends BaseTranslator<T> {
  declare VisitOperationOutput: Filter;
  declare VisitComparisonOutput: Filter;
  declare VisitStructuredQueryOutput: { filter?: DocumentFilter };
  allowedOperators: Operator[] = ['and', 'or', 'not'];
  allowedComparators: Comparator[] = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte'];

  formatFunction(name: Operator | Comparator): string {
    const allowed: string[] = [...this.allowedOperators, ...this.allowedComparators];
    if (allowed.includes(name)) return `$${name}`;
    throw new GranaryError('INVALID_FILTER', `${describeValue(name)} is none of ${allowed.join(', ')}.`);
  }

  visitOperation({ operator, args = [] }: Operation): Filter {
    const name = this.formatFunction(operator);
    const parts = args.map((part) => part.accept(this) as Filter);
    if (parts.length === 0) throw new GranaryError('INVALID_FILTER', `"${operator}" needs at least one condition.`);
    return operator === 'not' ? { $not: joined('$or', parts) } : { [name]: parts };
  }

  visitComparison({ comparator, attribute, value }: Comparison): Filter {
    const name = this.formatFunction(comparator);
    const parts = readingsOf(value).map((reading): Filter => ({ [attribute]: { [name]: reading } }));
    return joined(comparator === 'ne' ? '$and' : '$or', parts);
  }

  visitStructuredQuery({ filter }: StructuredQuery): { filter?: DocumentFilter } {
    return filter ? { filter: filter.accept(this) as Filter } : {};
  }

  /** The default filter may be what keeps users apart, so only `'replace'` can do without it. */
  mergeFilters(
    defaultFilter: DocumentFilter | undefined,
    generatedFilter: DocumentFilter | undefined,
    mergeType: 'and' | 'or' | 'replace' = 'and',
    forceDefaultFilter: boolean = false,
  ): DocumentFilter | undefined {
    checkChoice('mergeFiltersOperator', mergeType, ['and', 'or', 'replace']);
    const [given, generated] = [defaultFilter, generatedFilter].map((filter) =>
      isFilterEmpty(filter) ? undefined : filter,
    );
    if (mergeType === 'replace') return generated ?? (forceDefaultFilter ? given : undefined);
    if (!given || !generated) return given ?? generated;
    if (typeof given !== 'function' && typeof generated !== 'function')
      return { [`$${mergeType}`]: [given, generated] };
    const [first, second] = [predicateOf(given), predicateOf(generated)];
    return mergeType === 'and'
      ? (document) => first(document) && second(document)
      : (document) => first(document) || second(document);
  }
}

/** A model quotes numbers and dates, and filters convert nothing, so "2024" must stand for the text and the number. */
function readingsOf(value: unknown): unknown[] {
  if (typeof value !== 'string') return [value];
  if (Number.isFinite(Number(value)) && String(Number(value)) === value) return [value, Number(value)];
  return ISO_DATE.test(value) && !Number.isNaN(Date.parse(value)) ? [value, new Date(value)] : [value];
}

function joined(operator: '$and' | '$or', parts: Filter[]): Filter {
  return parts.length === 1 ? parts[0] : { [operator]: parts };
}
