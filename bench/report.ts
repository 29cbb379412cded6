export function median(values: number[]): number {
  return [...values].sort((a, b) => a - b)[values.length >> 1];
}

export function rate(perSecond: number): string {
  return Number(perSecond.toPrecision(3)).toLocaleString('en-US');
}

export function printTable(title: string, head: string[], rows: string[][]): void {
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}\n`);
}

export function printTarget(measure: string, value: number, target: number, unit: string = '×'): void {
  const digits = unit ? 2 : 3;
  console.log(
    `- ${measure}: ${value.toFixed(digits)}${unit}, target ${target}${unit}: ${value >= target ? 'met' : 'MISSED'}`,
  );
}
