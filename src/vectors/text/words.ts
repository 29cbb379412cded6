// Cuts text into the words that the index holds. A change here needs a higher version of the saved text index.
import { viewOf } from '../../kv/format/cursor.js';
import type { Key } from '../../kv/format/key.js';
import type { TermSink } from '../postings/posting-engine.js';
import { foldText } from './folding.js';

// Longer runs are seldom words. Their start is enough to find them by.
const MOST_WORD_LENGTH = 128;

// Korean has spaces, but its particles cling to the words.
const UNSPACED_SCRIPTS = ['Han', 'Hiragana', 'Katakana', 'Bopomofo', 'Hangul', 'Yi', 'Thai', 'Lao', 'Khmer', 'Myanmar'];
const UNSPACED = `(?=[\\p{L}\\p{Nl}])[${UNSPACED_SCRIPTS.map((name) => `\\p{sc=${name}}`).join('')}ー〆]`;
const LETTER = `(?!${UNSPACED})[\\p{L}\\p{N}]`;
const TOKEN = new RegExp(
  `(${UNSPACED}\\p{M}{0,8})|${LETTER}(?:${LETTER}|\\p{M}){0,4096}|\\p{Extended_Pictographic}`,
  'gu',
);
const IDEOGRAPH = /\p{sc=Han}/u;
const NEXT_ASCII_WORD = /[ \n][a-z\d]/gi;

/** The lower case of each ASCII letter and digit, and 0 for the other characters. */
const ASCII_FOLDING = Uint8Array.from({ length: 128 }, (_, unit) => {
  const character = String.fromCharCode(unit).toLowerCase();
  return /[a-z\d]/.test(character) ? character.charCodeAt(0) : 0;
});
const LEAD_BITS = [0, 0xc0, 0xe0, 0xf0];
const wordBytes = new Uint8Array(4 * MOST_WORD_LENGTH);
const word: Key = { bytes: wordBytes, view: viewOf(wordBytes), start: 0, end: 0 };

/** Gives each word to the sink, with a weight of 1. Plain ASCII words go there without a string being made. */
export function readWords(text: string, role: 'entry' | 'query', sink: TermSink): void {
  let length = 0;
  for (let at = 0; at <= text.length; at++) {
    const unit = at < text.length ? text.charCodeAt(at) : 0;
    if (unit >= 128) {
      NEXT_ASCII_WORD.lastIndex = at;
      const end = NEXT_ASCII_WORD.exec(text)?.index ?? text.length;
      readUnicodeWords(text.slice(at - length, end), role, sink);
      length = 0;
      at = end;
    } else if (ASCII_FOLDING[unit] !== 0) {
      if (length < MOST_WORD_LENGTH) wordBytes[length] = ASCII_FOLDING[unit];
      length++;
    } else if (length > 0) {
      word.end = Math.min(length, MOST_WORD_LENGTH);
      sink(word, 1);
      length = 0;
    }
  }
}

/**
 * A script without spaces gives each character and each pair of neighbours, which needs no dictionary. A query leaves
 * out the single letters and syllables that are part of a pair, since nearly every text would match them.
 */
function readUnicodeWords(text: string, role: 'entry' | 'query', sink: TermSink): void {
  const folded = foldText(text);
  const put = (start: number, end: number): void => sink(encodeWord(folded, start, end), 1);
  let [previousStart, previousEnd] = [-1, -1];
  // Whether a query's last character waits to see if it gets a neighbour.
  let isWaiting = false;
  TOKEN.lastIndex = 0;
  for (let match; (match = TOKEN.exec(folded));) {
    const { 1: character, index: start } = match;
    const end = TOKEN.lastIndex;
    const isPaired: boolean = character !== undefined && start === previousEnd;
    if (isPaired) put(previousStart, end);
    else if (isWaiting) put(previousStart, previousEnd);
    const countsAlone = character === undefined || role === 'entry' || IDEOGRAPH.test(character);
    if (countsAlone) put(start, end);
    isWaiting = !countsAlone && !isPaired;
    previousStart = start;
    previousEnd = character === undefined ? -1 : end;
  }
  if (isWaiting) put(previousStart, previousEnd);
}

/** As UTF-8. For a few characters, this is several times quicker than a slice and a call to the runtime's encoder. */
function encodeWord(text: string, start: number, end: number): Key {
  let size = 0;
  for (let at = start, left = MOST_WORD_LENGTH; at < end && left > 0; at++, left--) {
    const point = text.codePointAt(at) as number;
    const tailBytes = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    wordBytes[size++] = LEAD_BITS[tailBytes] | (point >> (6 * tailBytes));
    for (let tail = tailBytes - 1; tail >= 0; tail--) wordBytes[size++] = 0x80 | ((point >> (6 * tail)) & 63);
    if (tailBytes === 3) at++;
  }
  word.end = size;
  return word;
}
