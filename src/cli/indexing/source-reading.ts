// Reads one file with the parser for its kind. Each parser is loaded when its first file comes.
import { readFileSync, statSync } from 'node:fs';
import { type FileKind, kindOfFile } from '../../formats/file-kinds.js';
import { cutSection, type Passage, type Section, splitIntoPassages, type TokenBudget } from '../../formats/passages.js';
import { type DecodedText, decodeSourceCode, decodeText } from '../../formats/text-decoding.js';
import { messageOf } from '../../runtime/errors.js';
import type { Skipped } from './source-files.js';
import { hashOf } from './stored-passages.js';

const MOST_FILE_BYTES = 256 * 1024 * 1024;
// A page's tree takes some fifty times the memory of its source.
const MOST_HTML_BYTES = 32 * 1024 * 1024;
const PDF_SIGNATURE = '%PDF-';
export const EMPTY = 'it is empty';

export interface Source {
  hash: string;
  guessedEncoding?: string;
  /** Apart from the hash, so that an unchanged file is never parsed. */
  parse(): Promise<Content | Skipped>;
}

export interface Content {
  /** In characters. */
  length: number;
  /** Pages of a PDF that have pictures and no text. */
  picturePages?: number[];
  cut(budget: TokenBudget): Passage[] | Promise<Passage[]>;
}

export function readSource(file: string, encoding: string | undefined): Promise<Source | Skipped> {
  return orSkipped(file, async () => {
    const kind = kindOfFile(file) ?? { format: 'text' };
    const mostBytes = kind.format === 'html' ? MOST_HTML_BYTES : MOST_FILE_BYTES;
    if (statSync(file).size > mostBytes) throw new Error(`it is over ${mostBytes / 2 ** 20} MiB; split it`);
    const bytes = readFileSync(file);
    if (kind.format === 'pdf' || bytes.toString('latin1', 0, PDF_SIGNATURE.length) === PDF_SIGNATURE)
      return { hash: hashOf(bytes), parse: () => orSkipped(file, () => parsePdf(file, bytes)) };

    const decoded = await decode(bytes, kind, encoding);
    if (!decoded) return { file, reason: 'it holds binary data', failed: false };
    const { text, guessedEncoding } = decoded;
    if (text.trim() === '') return { file, reason: EMPTY, failed: false };
    // With the format, so that a page or a program that a store holds as plain text is cut anew.
    const hash = hashOf(kind.format === 'html' || kind.format === 'code' ? `${kind.format}\0${text}` : text);
    return { hash, guessedEncoding, parse: () => orSkipped(file, () => parseText(file, text, kind)) };
  });
}

/** Whatever goes wrong with one file, the others are still read. */
export async function orSkipped<T>(file: string, work: () => Promise<T>): Promise<T | Skipped> {
  try {
    return await work();
  } catch (error) {
    return { file, reason: messageOf(error), failed: true };
  }
}

async function decode(bytes: Buffer, { format }: FileKind, encoding?: string): Promise<DecodedText | undefined> {
  if (format === 'html') return (await import('../../formats/html-encoding.js')).decodeHtml(bytes, encoding);
  return format === 'code' ? decodeSourceCode(bytes, encoding) : decodeText(bytes, encoding);
}

async function parseText(file: string, text: string, kind: FileKind): Promise<Content | Skipped> {
  const { length } = text;
  if (kind.format === 'html') {
    const sections = (await import('../../formats/html-text.js')).readHtml(text);
    return sections.length > 0 ? contentOf(sections) : { file, reason: 'it has markup but no text', failed: false };
  }
  if (kind.format === 'code') {
    const { splitCode } = await import('../../formats/code-passages.js');
    return { length, cut: (budget) => splitCode(text, kind.grammar, budget) };
  }
  return { length, cut: (budget) => splitIntoPassages(text, { ...budget, isMarkdown: kind.format === 'markdown' }) };
}

async function parsePdf(file: string, bytes: Buffer): Promise<Content | Skipped> {
  const { sections, picturePages } = await (await import('../../formats/pdf-text.js')).readPdf(bytes);
  if (sections.length > 0) return { ...contentOf(sections), picturePages };
  const reason = picturePages.length > 0 ? 'it is a scanned PDF, with no text; run OCR on it' : 'its pages are blank';
  return { file, reason, failed: false };
}

function contentOf(sections: Section[]): Content {
  return {
    length: sections.reduce((sum, { text }) => sum + text.length, 0),
    cut: (budget) => sections.flatMap((section) => cutSection(section, budget)),
  };
}
