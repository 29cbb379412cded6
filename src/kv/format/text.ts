import type { Cursor } from './cursor.js';

export const MOST_BYTES_PER_UNIT = 3;

// For short ASCII, a loop beats the call into the runtime's coders.
const SHORT_TEXT = 48;
const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
const unitsByLength = Array.from({ length: SHORT_TEXT + 1 }, (_, length) => new Array<number>(length).fill(0));

/**
 * Writes text as UTF-8, given room for three bytes a unit. Half of a surrogate pair, which a careless split leaves
 * behind, is written like any other code point (WTF-8), so that every string comes back as it was.
 */
export function writeText(cursor: Cursor, text: string): void {
  const { bytes, at } = cursor;
  if (text.length <= SHORT_TEXT) {
    let seen = 0;
    for (let index = 0, { length } = text; index < length; index++) seen |= bytes[at + index] = text.charCodeAt(index);
    if (seen < 128) return void (cursor.at += text.length);
  }
  if (text.isWellFormed()) return void (cursor.at += encoder.encodeInto(text, bytes.subarray(at)).written);
  text.split(/(\p{Surrogate})/u).forEach((part, index) => {
    const unit = part.charCodeAt(0);
    if (index % 2 === 0) writeText(cursor, part);
    else cursor.writeBytes(Uint8Array.of(0xed, 0x80 | ((unit >> 6) & 63), 0x80 | (unit & 63)));
  });
}

export function readText(bytes: Uint8Array, start: number, end: number): string {
  if (end - start <= SHORT_TEXT) {
    const units = unitsByLength[end - start];
    let seen = 0;
    for (let index = 0; index < units.length; index++) seen |= units[index] = bytes[start + index];
    if (seen < 128) return String.fromCharCode.apply(null, units);
  }
  const encoded = bytes.subarray(start, end);
  const text = decoder.decode(encoded);
  return text.includes('\ufffd') ? readWithLoneSurrogates(encoded) : text;
}

function readWithLoneSurrogates(bytes: Uint8Array): string {
  let text = '';
  let start = 0;
  for (let at = bytes.indexOf(0xed); at >= 0; at = bytes.indexOf(0xed, at + 1)) {
    if (bytes[at + 1] < 0xa0) continue;
    const unit = 0xd000 | ((bytes[at + 1] & 63) << 6) | (bytes[at + 2] & 63);
    text += decoder.decode(bytes.subarray(start, at)) + String.fromCharCode(unit);
    start = at + 3;
  }
  return text + decoder.decode(bytes.subarray(start));
}
