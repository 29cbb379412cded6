// The metadata for filtered search: whole numbers that are spread evenly, and have nothing to do with the vectors.
import { seededIntegers, shuffle } from './random.js';

// One field of two values would give only two filters, which a cache could hold.
const FAMILIES = {
  '50%': { fields: ['half0', 'half1', 'half2', 'half3'], values: 2 },
  '5%': { fields: ['twentieth'], values: 20 },
  '0.1%': { fields: ['thousandth'], values: 1000 },
};

/** The share of the rows that a filter matches. */
export type Share = keyof typeof FAMILIES;

export interface Equality {
  field: string;
  value: number;
}

export const SHARES = Object.keys(FAMILIES) as Share[];
export const FIELDS: string[] = Object.values(FAMILIES).flatMap(({ fields }) => fields);

/** Each field's value in each row. */
export function makeColumns(rows: number): Record<string, number[]> {
  const next = seededIntegers(3);
  const makeColumn = (values: number): number[] =>
    shuffle(
      Array.from({ length: rows }, (_, row) => row % values),
      next,
    );
  return Object.fromEntries(
    Object.values(FAMILIES).flatMap(({ fields, values }) => fields.map((field) => [field, makeColumn(values)])),
  );
}

export function makeMetadata(rows: number): Record<string, number>[] {
  const columns = makeColumns(rows);
  return Array.from({ length: rows }, (_, row) =>
    Object.fromEntries(FIELDS.map((field) => [field, columns[field][row]])),
  );
}

/** No query has the filter of the one before it. */
export function filterFor(share: Share, query: number): Equality {
  const { fields, values } = FAMILIES[share];
  return { field: fields[query % fields.length], value: Math.floor(query / fields.length) % values };
}

/** The same filter for peers that take SQL. */
export function sqlFilterFor(share: Share, query: number): string {
  const { field, value } = filterFor(share, query);
  return `${field} = ${value}`;
}
