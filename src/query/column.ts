import { valuesAt } from './field-path.js';
import type { FieldCondition } from './filter.js';
import { fingerprint } from './fingerprint.js';

/** One field of every row, as codes into a list of its distinct values. A condition is tested once for each of those. */
export class Column {
  rowCount = 0;
  readonly #path: string;
  #codes = new Uint32Array(64);
  readonly #distinct: unknown[][] = [];
  readonly #stringCodes = new Map<string, number>();
  readonly #otherCodes = new Map<unknown, number>();

  constructor(path: string) {
    this.#path = path;
  }

  append(document: unknown): void {
    const found = valuesAt(document, this.#path);
    const isSimple = found.length === 1 && typeof found[0] !== 'object';
    const key = isSimple ? found[0] : fingerprint(found);
    const codes: Map<unknown, number> = isSimple && typeof key === 'string' ? this.#stringCodes : this.#otherCodes;
    let code = codes.get(key);
    if (code === undefined) codes.set(key, (code = this.#distinct.push(found) - 1));
    if (this.rowCount === this.#codes.length) {
      const grown = new Uint32Array(2 * this.rowCount);
      grown.set(this.#codes);
      this.#codes = grown;
    }
    this.#codes[this.rowCount++] = code;
  }

  /** One bit for each row from `firstRow`, which is a multiple of 32. */
  match(condition: FieldCondition, firstRow: number): Uint32Array {
    const codes = this.#codes.subarray(firstRow, this.rowCount);
    const bits = new Uint32Array(Math.ceil(codes.length / 32));
    const verdicts = this.#verdicts(condition, codes);
    for (let word = 0; word < bits.length; word++) {
      let gathered = 0;
      for (let row = 32 * word, end = Math.min(row + 32, codes.length); row < end; row++)
        gathered |= verdicts[codes[row]] << row;
      bits[word] = gathered;
    }
    return bits;
  }

  #verdicts({ test, equalsOneOf }: FieldCondition, codes: Uint32Array): Uint8Array {
    const verdicts = new Uint8Array(this.#distinct.length);
    const judge = (code: number | undefined): void => {
      if (code !== undefined && test(this.#distinct[code])) verdicts[code] = 1;
    };
    if (codes.length < verdicts.length) {
      codes.forEach(judge);
      return verdicts;
    }
    this.#otherCodes.forEach(judge);
    if (equalsOneOf) for (const value of equalsOneOf) judge(this.#stringCodes.get(value as string));
    else this.#stringCodes.forEach(judge);
    return verdicts;
  }
}
