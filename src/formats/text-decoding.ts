// Users' text files, in whatever encoding and line ends they were saved with, as one clean string.
import chardet from 'chardet';
import iconv from 'iconv-lite';
import { GranaryError } from '../runtime/errors.js';

export interface DecodedText {
  /** In Unicode form NFC, with `\n` line ends and no byte-order mark. */
  text: string;
  /** Set when nothing in the file said which code page it has. */
  guessedEncoding?: string;
}

const MARKS: readonly [encoding: string, bytes: number[]][] = [
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];
const SAMPLE_BYTES = 64 * 1024;
// Terminal colour codes, as in saved logs, and stray zeros.
// eslint-disable-next-line no-control-regex
const NOISE = /\x1b\[[0-9;]*[mK]|\0/g;
const WESTERN = 'windows-1252';
const WELL_FORMED_UTF8 = /((?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})+)/;

export function checkEncodingName(name: string): string {
  if (iconv.encodingExists(name)) return name;
  throw new GranaryError(
    'INVALID_ARGUMENT',
    `"${String(name)}" is not an encoding. Try one such as windows-1252, koi8-r or shift_jis.`,
  );
}

/** Undefined if the bytes are not text. `legacyEncoding` is for files that are neither UTF-8 nor UTF-16. */
export function decodeText(bytes: Buffer, legacyEncoding?: string): DecodedText | undefined {
  const decoded = decode(bytes, legacyEncoding);
  // Files that were joined end to end have marks in the middle, and old editors end a file with Ctrl-Z or zeros.
  // eslint-disable-next-line no-control-regex
  const text = decoded.text.replace(/\r\r\n|\r\n?/g, '\n').replace(/\ufeff|(?<![\0\x1a])[\0\x1a]+$/g, '');
  // eslint-disable-next-line no-control-regex
  const controls = text.slice(0, SAMPLE_BYTES).match(/[\0-\x06\x0e-\x1a\x1c-\x1f]/g)?.length ?? 0;
  return controls > 0.01 * Math.min(text.length, SAMPLE_BYTES) + 1
    ? undefined
    : { ...decoded, text: text.replace(NOISE, '').normalize('NFC') };
}

/** As `decodeText`, but obeys a comment such as `# coding: cp1251` in the first two lines, as Python and Ruby do. */
export function decodeSourceCode(bytes: Buffer, legacyEncoding?: string): DecodedText | undefined {
  const declared = /^(?:.*\r?\n)??[ \t]*#.*?coding[:=][ \t]*([\w.-]+)/.exec(bytes.toString('latin1', 0, 512))?.[1];
  const isCodePage = declared !== undefined && !/^(utf|(us-)?ascii)/i.test(declared) && iconv.encodingExists(declared);
  return decodeText(bytes, isCodePage ? declared : legacyEncoding);
}

function decode(bytes: Buffer, legacyEncoding: string | undefined): DecodedText {
  const wide = MARKS.find(([, mark]) => mark.every((byte, at) => bytes[at] === byte))?.[0] ?? unmarkedUtf16(bytes);
  if (wide) return { text: iconv.decode(bytes, wide) };
  try {
    return { text: new TextDecoder('utf-8', { fatal: true }).decode(bytes) };
  } catch {
    // Not UTF-8, or not all of it.
  }
  const runs = bytes.toString('latin1').split(WELL_FORMED_UTF8);
  const highBytesIn = (parity: number): number =>
    runs.reduce((sum, run, index) => sum + (index % 2 === parity ? (run.match(/[\x80-\xff]/g)?.length ?? 0) : 0), 0);
  if (highBytesIn(1) > 3 * highBytesIn(0)) {
    // UTF-8 with a few characters pasted in from a code page.
    const other = legacyEncoding ?? WESTERN;
    const text = runs
      .map((run, index) => iconv.decode(Buffer.from(run, 'latin1'), index % 2 === 1 ? 'utf-8' : other))
      .join('');
    return { text, guessedEncoding: legacyEncoding ? undefined : `UTF-8 mixed with ${WESTERN}` };
  }
  const encoding = legacyEncoding ?? guessCodePage(bytes);
  return { text: iconv.decode(bytes, encoding), guessedEncoding: legacyEncoding ? undefined : encoding };
}

/** Spaces, line ends and Latin letters have a zero byte in UTF-16, and always on the same side. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  let [little, big] = [0, 0];
  for (let at = 0; at + 1 < sample.length; at += 2) {
    if (sample[at] !== 0 && sample[at + 1] === 0) little++;
    if (sample[at] === 0 && sample[at + 1] !== 0) big++;
  }
  if (bytes.length % 2 === 1 || Math.max(little, big) < Math.max(2, sample.length / 200)) return undefined;
  if (little > 3 * big) return 'utf-16le';
  return big > 3 * little ? 'utf-16be' : undefined;
}

function guessCodePage(bytes: Buffer): string {
  // Only lines with unknown bytes say anything about the code page.
  const lines = bytes
    .toString('latin1')
    .split(/[\r\n]/)
    .filter((line) => /[\x80-\xff]/.test(line));
  const sample = Buffer.from(lines.join('\n').slice(0, SAMPLE_BYTES), 'latin1');
  const matches = chardet
    .analyse(sample)
    .filter(({ name }) => !/^(UTF|ASCII)/.test(name) && iconv.encodingExists(name));
  const [best] = matches;
  const western = matches.find(({ name }) => name === WESTERN || name === 'ISO-8859-1');
  // In Western text, accents stand alone among plain letters. Other scripts come in runs.
  const text = sample.toString('latin1');
  const isLatin = (text.match(/[\x80-\xff]{3}/g)?.length ?? 0) * 12 < (text.match(/[\x80-\xff]/g)?.length ?? 0);
  const isOtherLatin = /^(ISO-8859-[29]|windows-125[047])$/.test(best?.name ?? '');
  // A few accents are too little to tell Latin code pages apart, so another one must lead clearly.
  if (
    !best ||
    best === western ||
    (isLatin && (!isOtherLatin || best.confidence < 1.5 * (western?.confidence ?? 0) + 5))
  )
    return WESTERN;
  return best.name;
}
