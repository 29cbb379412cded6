// JSON files that may be large, and that an editor or a shell may have saved again in its own way.
import { GranaryError, messageOf } from '../../../src/runtime/errors.js';
import type { Steps } from '../../../src/runtime/task.js';
import type { SourceFile } from './source-file.js';

const CHUNK_BYTES = 128 * 1024;

export function* readJson(file: SourceFile): Steps<unknown> {
  let text = '';
  for (const part of textOf(file)) yield void (text += part);
  return parse(file, text, 'it');
}

/** Shows each item of a file that is one array to `visit`, without holding or parsing all of its text at once. */
export function* readJsonItems(file: SourceFile, visit: (item: unknown, index: number) => void): Steps<void> {
  const splitter = new ItemSplitter();
  let index = 0;
  for (const part of textOf(file)) {
    for (const item of splitter.take(part)) visit(parse(file, item, `item ${index}`), index++);
    if (splitter.hasStrayText) throw malformed(file, 'it is not one JSON array');
    yield;
  }
  if (!splitter.hasEnded) throw malformed(file, `it is cut short after ${index} items`);
}

export function malformed({ path }: SourceFile, reason: string): GranaryError {
  return new GranaryError('CORRUPT', `Could not read ${path}: ${reason}. Copy or save it again.`);
}

/** Finds the commas between an array's items. Whether the items are sound is left to JSON.parse. */
class ItemSplitter {
  hasEnded = false;
  hasStrayText = false;
  #depth = 0;
  #isInString = false;
  #isEscaped = false;
  #item = '';

  /** Returns the items that end in this part. */
  take(part: string): string[] {
    const items: string[] = [];
    let start = 0;
    for (let at = 0; at < part.length && !this.hasStrayText; at++) {
      const character = part[at];
      if (this.#isEscaped) this.#isEscaped = false;
      else if (this.#isInString) {
        this.#isEscaped = character === '\\';
        this.#isInString = character !== '"';
      } else if (this.#depth === 0) {
        if (character === '[' && !this.hasEnded) this.#depth = 1;
        else this.hasStrayText = character.trim() !== '';
        start = at + 1;
      } else if (this.#depth === 1 && (character === ',' || character === ']')) {
        const item = this.#item + part.slice(start, at);
        if (character === ',' || item.trim() !== '') items.push(item);
        if (character === ']') [this.#depth, this.hasEnded] = [0, true];
        [this.#item, start] = ['', at + 1];
      } else if (character === '"') this.#isInString = true;
      else if (character === '[' || character === '{') this.#depth++;
      else if (character === ']' || character === '}') this.hasStrayText = --this.#depth === 0;
    }
    this.#item += part.slice(start);
    return items;
  }
}

function* textOf(file: SourceFile): Generator<string> {
  const encoding = encodingOf(file.read(0, Math.min(2, file.size)));
  const decoder = new TextDecoder(encoding, { fatal: true });
  for (let start = 0; start < file.size; start += CHUNK_BYTES) {
    const bytes = file.read(start, Math.min(CHUNK_BYTES, file.size - start));
    let text: string;
    try {
      text = decoder.decode(bytes, { stream: start + CHUNK_BYTES < file.size });
    } catch {
      throw malformed(file, `it is cut short, or its text is not ${encoding.toUpperCase()}`);
    }
    yield text;
  }
}

/** JSON starts with an ASCII character, so UTF-16 shows by its mark or by a zero. */
function encodingOf([first, second]: Uint8Array): string {
  if (first === 0xff || second === 0) return 'utf-16le';
  return first === 0xfe || first === 0 ? 'utf-16be' : 'utf-8';
}

function parse(file: SourceFile, text: string, name: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw malformed(file, `${name} is not JSON (${messageOf(error)})`);
  }
}
