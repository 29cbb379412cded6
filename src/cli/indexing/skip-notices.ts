import { shortPath } from '../output.js';
import type { Skipped } from './source-files.js';

export function describeSkipped({ file, reason, failed }: Skipped): string {
  return `${failed ? 'Could not read' : 'Skipped'} ${shortPath(file)}: ${reason}.`;
}

export function describeSkippedPages({ file, pages }: { file: string; pages: number[] }): string {
  const which = `${pages.length === 1 ? 'page' : 'pages'} ${pages.join(', ')}`;
  return `Skipped ${which} of ${shortPath(file)}: only pictures, with no text.`;
}
