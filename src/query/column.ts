import { valuesAt } from './field-path.js';
import type { FieldCondition, NumberRange } from './filter.js';
import { fingerprint } from './fingerprint.js';

// Following a value's own rows costs about this many times as much for each as a pass over all rows does.
const CHAIN_COST = 4;

/** One field of every row, as codes into a list of its distinct values. A condition is tested once for each of those. */
export class Column {
  rowCount = 0;
  readonly #path: string;
  #codes = new Uint32Array(64);
  /** For each row, the one before it with the same code, or -1. */
  #previousRows = new Int32Array(64);

  // By code.
  readonly #distinct: unknown[][] = [];
  readonly #lastRows: number[] = [];
  readonly #rowCounts: number[] = [];
  /** NaN unless the field holds one number. */
  readonly #numbers: number[] = [];

  /** For fields that hold one string, number or boolean. The rest go by their fingerprint. */
  readonly #plainCodes = new Map<unknown, number>();
  readonly #otherCodes = new Map<string, number>();

  constructor(path: string) {
    this.#path = path;
  }

  append(document: unknown): void {
    const code = this.#codeOf(valuesAt(document, this.#path));
    const row = this.rowCount++;
    if (row === this.#codes.length) {
      const [codes, previousRows] = [new Uint32Array(2 * row), new Int32Array(2 * row)];
      codes.set(this.#codes);
      previousRows.set(this.#previousRows);
      [this.#codes, this.#previousRows] = [codes, previousRows];
    }
    this.#codes[row] = code;
    this.#previousRows[row] = this.#lastRows[code];
    this.#lastRows[code] = row;
    this.#rowCounts[code]++;
  }

  /** One bit for each row from `firstRow`, which is a multiple of 32. */
  match(condition: FieldCondition, firstRow: number): Uint32Array {
    const codes = this.#codes.subarray(firstRow, this.rowCount);
    const bits = new Uint32Array(Math.ceil(codes.length / 32));
    if (firstRow > 0 && codes.length < this.#distinct.length) {
      codes.forEach((code, row) => (bits[row >>> 5] |= Number(condition.test(this.#distinct[code])) << row));
      return bits;
    }
    const passing = this.#passingCodes(condition);
    const passingRows = passing.reduce((sum, code) => sum + this.#rowCounts[code], 0);
    if (CHAIN_COST * passingRows < this.rowCount) this.#markChains(passing, firstRow, bits);
    else markAll(codes, passing, this.#distinct.length, bits);
    return bits;
  }

  #codeOf(found: unknown[]): number {
    const isPlain = found.length === 1 && isPlainValue(found[0]);
    const key = isPlain ? found[0] : fingerprint(found);
    const codes: Map<unknown, number> = isPlain ? this.#plainCodes : this.#otherCodes;
    const known = codes.get(key);
    if (known !== undefined) return known;
    codes.set(key, this.#distinct.length);
    this.#lastRows.push(-1);
    this.#rowCounts.push(0);
    this.#numbers.push(typeof key === 'number' ? key : NaN);
    return this.#distinct.push(found) - 1;
  }

  #passingCodes({ test, equalsOneOf, range }: FieldCondition): number[] {
    const passing = range ? codesInRange(this.#numbers, range) : [];
    const judge = (code: number | undefined): void => {
      if (code !== undefined && test(this.#distinct[code])) passing.push(code);
    };
    this.#otherCodes.forEach(judge);
    if (equalsOneOf) {
      // A bigint equals the number of the same value.
      for (const value of equalsOneOf) judge(this.#plainCodes.get(typeof value === 'bigint' ? Number(value) : value));
    } else if (!range) {
      this.#plainCodes.forEach(judge);
    }
    return passing;
  }

  #markChains(passing: number[], firstRow: number, bits: Uint32Array): void {
    const previousRows = this.#previousRows;
    for (const code of passing) {
      for (let row = this.#lastRows[code]; row >= firstRow; row = previousRows[row])
        bits[(row - firstRow) >>> 5] |= 1 << row;
    }
  }
}

function isPlainValue(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}

function codesInRange(numbers: number[], { bound, isAbove, includesBound }: NumberRange): number[] {
  const passing: number[] = [];
  for (let code = 0; code < numbers.length; code++) {
    const value = numbers[code];
    if ((isAbove ? value > bound : value < bound) || (includesBound && value === bound)) passing.push(code);
  }
  return passing;
}

function markAll(codes: Uint32Array, passing: number[], codeCount: number, bits: Uint32Array): void {
  const verdicts = new Uint8Array(codeCount);
  for (const code of passing) verdicts[code] = 1;
  for (let word = 0; word < bits.length; word++) {
    let gathered = 0;
    for (let row = 32 * word, end = Math.min(row + 32, codes.length); row < end; row++)
      gathered |= verdicts[codes[row]] << row;
    bits[word] = gathered;
  }
}
