import { Column } from './column.js';
import { type Condition, parseFilter } from './filter.js';
import { fingerprint } from './fingerprint.js';

const MOST_KEPT_FILTERS = 32;
const MOST_KEPT_COLUMNS = 32;

/** Rows that never change, and are only added to. */
export interface Rows {
  readonly count: number;
  /** May be undefined for a row that no longer matters. */
  documentOf(row: number): unknown;
}

export interface Match {
  /** One bit for each row. */
  bits: Uint32Array;
  count: number;
}

interface KeptMatch extends Match {
  condition: Condition;
  rowCount: number;
}

/**
 * Finds the rows that match a filter. A field is read from all rows the first time that a filter names it. Since rows
 * never change, a recent filter's answer needs only the rows that came after it.
 */
export class FilterIndex {
  readonly #rows: Rows;
  readonly #columns = new Map<string, Column>();
  readonly #matches = new Map<string, KeptMatch>();

  constructor(rows: Rows) {
    this.#rows = rows;
  }

  /** Valid until the next call. */
  match(filter: unknown): Match {
    const match = keep(this.#matches, fingerprint(filter), MOST_KEPT_FILTERS, () => ({
      condition: parseFilter(filter),
      bits: new Uint32Array(0),
      count: 0,
      rowCount: 0,
    }));
    if (match.rowCount < this.#rows.count) this.#extend(match);
    return match;
  }

  #extend(match: KeptMatch): void {
    const rowCount = this.#rows.count;
    const firstWord = match.rowCount >>> 5;
    const fresh = this.#evaluate(match.condition, 32 * firstWord, this.#columnsFor(match.condition));
    if (rowCount % 32 > 0) fresh[fresh.length - 1] &= 2 ** (rowCount % 32) - 1;
    match.count -= countBits(match.bits[firstWord] ?? 0);
    match.count += countAllBits(fresh);
    match.rowCount = rowCount;
    if (firstWord === 0) return void (match.bits = fresh);
    if (match.bits.length < firstWord + fresh.length) {
      const grown = new Uint32Array(2 * firstWord + fresh.length);
      grown.set(match.bits);
      match.bits = grown;
    }
    match.bits.set(fresh, firstWord);
  }

  /** Brings the columns up to date together, so that each row is read once. */
  #columnsFor(condition: Condition): Map<string, Column> {
    const needed = new Map<string, Column>();
    for (const path of pathsOf(condition))
      needed.set(
        path,
        keep(this.#columns, path, MOST_KEPT_COLUMNS, () => new Column(path)),
      );
    const columns = [...needed.values()];
    const firstRow = columns.reduce((least, column) => Math.min(least, column.rowCount), Infinity);
    for (let row = firstRow; row < this.#rows.count; row++) {
      const document = this.#rows.documentOf(row);
      for (const column of columns) if (column.rowCount === row) column.append(document);
    }
    return needed;
  }

  #evaluate(condition: Condition, firstRow: number, columns: Map<string, Column>): Uint32Array {
    if (condition.kind === 'field') return (columns.get(condition.path) as Column).match(condition, firstRow);
    if (condition.kind === 'not') return this.#evaluate(condition.part, firstRow, columns).map((word) => ~word);
    const isAnd = condition.kind === 'and';
    const bits = new Uint32Array(Math.ceil((this.#rows.count - firstRow) / 32)).fill(isAnd ? -1 : 0);
    for (const part of condition.parts) {
      const other = this.#evaluate(part, firstRow, columns);
      for (let word = 0; word < bits.length; word++)
        bits[word] = isAnd ? bits[word] & other[word] : bits[word] | other[word];
    }
    return bits;
  }
}

export function hasBit(bits: Uint32Array, row: number): boolean {
  return ((bits[row >>> 5] >>> row) & 1) === 1;
}

export function intersect(first: Match, second: Match): Match {
  const bits = first.bits.map((word, at) => word & (second.bits[at] ?? 0));
  return { bits, count: countAllBits(bits) };
}

function pathsOf(condition: Condition): string[] {
  if (condition.kind === 'field') return [condition.path];
  return condition.kind === 'not' ? pathsOf(condition.part) : condition.parts.flatMap(pathsOf);
}

/** Gets or makes an entry, and drops the least recently used one beyond `most`. */
function keep<T>(entries: Map<string, T>, key: string, most: number, make: () => T): T {
  const entry = entries.get(key) ?? make();
  entries.delete(key);
  entries.set(key, entry);
  if (entries.size > most) entries.delete(entries.keys().next().value as string);
  return entry;
}

function countAllBits(bits: Uint32Array): number {
  let count = 0;
  for (let at = 0; at < bits.length; at++) if (bits[at] !== 0) count += countBits(bits[at]);
  return count;
}

function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x55555555);
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}
