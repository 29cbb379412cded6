import { readFileSync } from 'node:fs';

export interface Memory {
  /** What the kernel cannot drop: anonymous pages, and file pages that only this process has changed. */
  privateBytes: number;
  /** Pages of files that are mapped, which the kernel can drop and other processes can share. */
  fileBytes: number;
}

function bytesUnder(name: string, text: string): number {
  return 1024 * Number(new RegExp(`^${name}:\\s+(\\d+) kB`, 'm').exec(text)![1]);
}

/** Linux only. */
export function readMemory(): Memory {
  const status = readFileSync('/proc/self/status', 'utf8');
  const mappings = readFileSync('/proc/self/smaps', 'utf8').split(/^(?=[0-9a-f]+-[0-9a-f]+ )/m);
  // A page that was copied on a write is anonymous, and already in RssAnon.
  const dirtyFileBytes = mappings
    .map((mapping) => Math.max(0, bytesUnder('Private_Dirty', mapping) - bytesUnder('Anonymous', mapping)))
    .reduce((sum, bytes) => sum + bytes, 0);
  return { privateBytes: bytesUnder('RssAnon', status) + dirtyFileBytes, fileBytes: bytesUnder('RssFile', status) };
}
