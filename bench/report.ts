import { recordFigures, recordVerdict } from './ledger.js';

export function median(values: number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}

export function rate(perSecond: number): string {
  return Number(perSecond.toPrecision(3)).toLocaleString('en-US');
}

export function megabytes(bytes: number): string {
  return rate(bytes / 1e6);
}

export function printTable(title: string, head: string[], rows: string[][]): void {
  recordFigures(`Table: ${title}`, [head, ...rows]);
  const widths = head.map((_, column) => Math.max(3, ...[head, ...rows].map((cells) => cells[column].length)));
  const lines = [head, widths.map((width) => '-'.repeat(width)), ...rows].map(
    (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`,
  );
  console.log(`\n### ${title}\n\n${lines.join('\n')}\n`);
}

/** Prints a verdict, and keeps it for the summary. */
export function printVerdict(measure: string, measured: string, target: string, isMet: boolean): void {
  const outcome = isMet ? 'met' : 'MISSED';
  recordVerdict({ measure, measured, target, outcome });
  console.log(`- ${measure}: ${measured}, target ${target}: ${outcome}`);
}

function withUnit(value: number, unit: string): string {
  return `${value.toFixed(unit ? 2 : 4)}${unit}`;
}

/** For a figure that must reach the target. */
export function printTarget(measure: string, value: number, target: number, unit: string = '×'): void {
  // A ratio to a peer that gave no figure proves nothing.
  if (!Number.isFinite(value)) printVerdict(measure, 'no peer gave a figure', `≥ ${target}${unit}`, false);
  else printVerdict(measure, withUnit(value, unit), `≥ ${target}${unit}`, value >= target);
}

/** For a figure that must stay under the limit. */
export function printLimit(measure: string, value: number, limit: number, unit: string): void {
  printVerdict(measure, withUnit(value, unit), `< ${limit}${unit}`, value < limit);
}
