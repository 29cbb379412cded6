import { isAbsolute, relative, sep } from 'node:path';

export interface OutputOptions {
  json?: boolean;
}

// eslint-disable-next-line no-control-regex
const CONTROLS = /[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/** Stored text is shown as text: control characters, which could drive the terminal, are spelled out. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function oneLine(text: string): string {
  return printable(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
}

/** Prints a result as JSON for programs, or as lines for people. */
export function printResult({ json }: OutputOptions, result: unknown, describe: () => string[]): void {
  const lines = json ? [JSON.stringify(result, jsonForm, 2)] : describe();
  if (lines.length > 0) process.stdout.write(`${printable(lines.join('\n'))}\n`);
}

export function printNotice(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}

export function table(rows: string[][]): string[] {
  const cells = rows.map((row) => row.map(oneLine));
  const widths = cells[0]?.map((_, column) => cells.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  return cells.map((row) =>
    row.map((cell, column) => (column < row.length - 1 ? cell.padEnd(widths[column]) : cell)).join('  '),
  );
}

export function formatBytes(sizeBytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, sizeBytes)) / 3));
  return power === 0 ? `${sizeBytes} B` : `${(sizeBytes / 1000 ** power).toFixed(1)} ${'kMGT'[power - 1]}B`;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** From the current folder if it lies inside it. */
export function shortPath(path: string): string {
  const short = relative('.', path);
  return oneLine(short === '' || short.startsWith(`..${sep}`) || isAbsolute(short) ? path : short);
}

function jsonForm(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
  return value instanceof Float32Array ? [...value] : value;
}
