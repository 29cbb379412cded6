import { invalidArgument } from '../../../../src/runtime/options.js';

/** Any text as one part of a key, free of slashes and of the characters that are special in a pattern. */
export function toKeyPart(text: string): string {
  return text.replace(/[%/*?\\]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function fromKeyPart(part: string): string {
  return part.replace(/%([0-9A-F]{2})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** Ids of sessions and threads often come from a database as numbers. `7` and `'7'` are the same id. */
export function checkId(name: string, id: unknown): string {
  if ((typeof id === 'string' && id !== '') || Number.isSafeInteger(id)) return String(id);
  throw invalidArgument(name, 'a non-empty string', id);
}
