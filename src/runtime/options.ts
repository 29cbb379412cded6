import { describeValue, GranaryError } from './errors.js';

export function invalidArgument(name: string, expected: string, received: unknown): GranaryError {
  return new GranaryError(
    'INVALID_ARGUMENT',
    `Expected ${name} to be ${expected}, received ${describeValue(received)}.`,
  );
}

/** Refuses unknown names, so that a typing slip or an option of a later release is never ignored. */
export function checkOptions(options: unknown, known: readonly string[], call: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options) || ArrayBuffer.isView(options)) {
    throw invalidArgument(`the options of ${call}`, 'an object', options);
  }
  for (const name in options) {
    if (!known.includes(name) && (options as Record<string, unknown>)[name] !== undefined) {
      throw new GranaryError('INVALID_ARGUMENT', `${call} has no option "${name}". It takes: ${known.join(', ')}.`);
    }
  }
}

export function checkInteger(name: string, value: unknown, least: number, most: number = Infinity): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw invalidArgument(name, `a whole number ${range}`, value);
}

export function checkChoice<T>(name: string, value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalidArgument(name, `one of ${choices.map(describeValue).join(', ')}`, value);
}

export function checkBoolean(name: string, value: unknown): boolean {
  return checkChoice(name, value, [true, false]);
}
