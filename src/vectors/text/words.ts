// Cuts text into the words that the index holds. A change here needs a higher version of the saved text index.
import { viewOf } from '../../kv/format/cursor.js';
import { type Key, userKey } from '../../kv/format/key.js';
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
const asciiBytes = new Uint8Array(MOST_WORD_LENGTH);
const asciiWord: Key = { bytes: asciiBytes, view: viewOf(asciiBytes), start: 0, end: 0 };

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
      if (length < MOST_WORD_LENGTH) asciiBytes[length] = ASCII_FOLDING[unit];
      length++;
    } else if (length > 0) {
      asciiWord.end = Math.min(length, MOST_WORD_LENGTH);
      sink(asciiWord, 1);
      length = 0;
    }
  }
}

/**
 * A script without spaces gives each character and each pair of neighbours, which needs no dictionary. A query leaves
 * out the single letters and syllables that are part of a pair, since nearly every text would match them.
 */
function readUnicodeWords(text: string, role: 'entry' | 'query', sink: TermSink): void {
  const put = (word: string): void => sink(userKey(word.slice(0, MOST_WORD_LENGTH)), 1);
  let previous = { character: '', end: -1 };
  // A query's character that waits to see whether it gets a neighbour.
  let lone: string | undefined;
  for (const { 0: token, 1: character, index } of foldText(text).matchAll(TOKEN)) {
    const isPaired = character !== undefined && index === previous.end;
    if (isPaired) put(previous.character + character);
    else if (lone) put(lone);
    lone = undefined;
    if (character === undefined || role === 'entry' || IDEOGRAPH.test(character)) put(token);
    else if (!isPaired) lone = character;
    if (character !== undefined) previous = { character, end: index + character.length };
  }
  if (lone) put(lone);
}
