// A model reads only so many tokens. Whatever is cut off is refused, reported to a listener, or warned of.
import { GranaryError } from '../../src/runtime/errors.js';
import { checkChoice, invalidArgument } from '../../src/runtime/options.js';
import { checkTaskOptions, type TaskOptions } from '../../src/runtime/task.js';
import { warn } from '../../src/runtime/warning.js';

export interface LengthOptions {
  /** Tokens read from each input, markers included. Default: what the model states. */
  maxTokens?: number;
  /** For a longer input: cut it and say so (`'warn'`, the default), or throw `LIMIT_EXCEEDED` (`'error'`). */
  truncation?: 'warn' | 'error';
}

export interface TruncatedText {
  /** Its position among the call's texts, counted from 0. */
  row: number;
  tokens: number;
  maxTokens: number;
}

export interface InferenceOptions extends TaskOptions {
  /** Hears of each text that is cut, in place of the warning. */
  onTruncated?: (text: TruncatedText) => void;
}

export interface LengthLimit extends Required<LengthOptions> {
  model: string;
}

export function checkTruncation({ truncation = 'warn' }: LengthOptions): LengthLimit['truncation'] {
  return checkChoice('truncation', truncation, ['warn', 'error'] as const);
}

export function checkInferenceOptions(options: InferenceOptions, call: string, others: string[] = []): void {
  checkTaskOptions(options, call, [...others, 'onTruncated']);
  if (options.onTruncated !== undefined && typeof options.onTruncated !== 'function')
    throw invalidArgument('onTruncated', 'a function', options.onTruncated);
}

export function checkTexts(texts: readonly string[]): void {
  if (!Array.isArray(texts)) throw invalidArgument('the texts', 'an array of strings', texts);
  const row = texts.findIndex((text) => typeof text !== 'string');
  if (row >= 0) throw invalidArgument(`the text in row ${row}`, 'a string', texts[row]);
}

/** Runs one call's `work`, which must tell `onCut` of each input that it shortens. */
export async function reportingCuts<T>(
  { model, maxTokens, truncation }: LengthLimit,
  { onTruncated }: InferenceOptions,
  work: (onCut: (row: number, tokens: number) => void) => Promise<T>,
): Promise<T> {
  const describe = ({ row, tokens }: TruncatedText): string =>
    `The text in row ${row} makes ${tokens} tokens, and ${model} reads the first ${maxTokens}.`;
  const unheard: TruncatedText[] = [];
  const result = await work((row, tokens) => {
    const cut = { row, tokens, maxTokens };
    if (truncation === 'error') throw new GranaryError('LIMIT_EXCEEDED', `${describe(cut)} Split it.`, { row });
    if (onTruncated) onTruncated(cut);
    else unheard.push(cut);
  });
  if (unheard.length > 0) {
    const others = unheard.length > 1 ? ` In all, ${unheard.length} texts were cut.` : '';
    warn('GRANARY_TRUNCATED', `${describe(unheard[0])}${others} Split long texts.`);
  }
  return result;
}
