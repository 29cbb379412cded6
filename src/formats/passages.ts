// Cuts a text into passages that a model can read whole, at the most natural places that allow it.
import MarkdownIt from 'markdown-it';

export interface Passage {
  text: string;
  /** The first and last line, counted from 1. */
  line: number;
  endLine: number;
  /** The Markdown headings above it, outermost first, joined by " > ". Empty if there are none. */
  heading: string;
}

export interface PassageOptions {
  isMarkdown: boolean;
  mostTokens: number;
  /** Without a model's start and end markers. */
  countTokens(text: string): number;
}

interface Piece {
  start: number;
  end: number;
  tokens: number;
}

// Paragraphs, lines, sentences, words.
const BREAKS = [/\n[^\S\n]*\n/g, /\n/g, /[.!?]\s|[。！？]/g, /\s/g];
// Bounds the tokenizer's work, and a passage's size where a long run of characters counts as one unknown token.
const MOST_CHARACTERS_PER_TOKEN = 12;
const MOST_HEADING_CHARACTERS = 160;

const markdown = new MarkdownIt('commonmark').disable('inline');

/** `text` has `\n` line ends. */
export function splitIntoPassages(text: string, options: PassageOptions): Passage[] {
  const lineStarts = [0, ...Array.from(text.matchAll(/\n/g), (match) => match.index + 1)];
  const sections = options.isMarkdown ? findSections(text) : [{ line: 0, bodyLine: 0, heading: '', isParent: false }];
  const passages: Passage[] = [];
  let line = 1;
  const lineAt = (position: number): number => {
    while (lineStarts[line] <= position) line++;
    return line;
  };
  sections.forEach((section, index) => {
    const end = lineStarts[sections[index + 1]?.line] ?? text.length;
    // A heading with nothing under it but other headings already goes with each of their passages.
    if (section.isParent && text.slice(lineStarts[section.bodyLine], end).trim() === '') return;
    const pieces = cut(text, lineStarts[section.line], end, 0, options);
    for (const { start, end } of join(pieces, options.mostTokens)) {
      const passage = text
        .slice(start, end)
        .replace(/[^\S\n]+/g, (gap, at, all: string) => (all[at + gap.length] === '\n' ? '' : gap));
      passages.push({ text: passage, line: lineAt(start), endLine: lineAt(end - 1), heading: section.heading });
    }
  });
  return passages;
}

function findSections(text: string): { line: number; bodyLine: number; heading: string; isParent: boolean }[] {
  // Blanked out, because the closing line of front matter would make a heading of it.
  const body = text.replace(/^---[ \t]*\n(?:.*\n)*?---[ \t]*(?=\n|$)/, (matter) => matter.replace(/[^\n]/g, ''));
  const tokens = markdown.parse(body, {});
  const sections = [{ line: 0, bodyLine: 0, heading: '', isParent: false }];
  const trail: string[] = [];
  tokens.forEach(({ type, tag, map, level }, index) => {
    if (type !== 'heading_open' || level > 0 || !map) return;
    const depth = Number(tag.slice(1));
    sections[sections.length - 1].isParent = depth > trail.length;
    trail.length = depth - 1;
    trail.push(tokens[index + 1].content.replace(/\s+/g, ' '));
    const heading = [...trail.filter(Boolean).join(' > ')].slice(-MOST_HEADING_CHARACTERS).join('');
    sections.push({ line: map[0], bodyLine: map[1], heading, isParent: false });
  });
  return sections;
}

/** Trimmed pieces that each fit. Paragraphs are always cut apart; finer breaks are used only where needed. */
function cut(text: string, start: number, end: number, depth: number, options: PassageOptions): Piece[] {
  const part = text.slice(start, end);
  [start, end] = [end - part.trimStart().length, start + part.trimEnd().length];
  if (start >= end) return [];
  if (depth > 0 && end - start <= options.mostTokens * MOST_CHARACTERS_PER_TOKEN) {
    const tokens = Math.max(
      options.countTokens(text.slice(start, end)),
      Math.floor((end - start) / MOST_CHARACTERS_PER_TOKEN),
    );
    if (tokens <= options.mostTokens || end - start <= 2) return [{ start, end, tokens }];
  }
  const middle = (start + end) >> 1;
  const breaks =
    depth < BREAKS.length
      ? Array.from(text.slice(start, end).matchAll(BREAKS[depth]), (match) => start + match.index + match[0].length)
      : [/[\udc00-\udfff]/.test(text[middle]) ? middle + 1 : middle];
  const pieces = [start, ...breaks].flatMap((from, index) => cut(text, from, breaks[index] ?? end, depth + 1, options));
  return depth > 0 ? join(pieces, options.mostTokens) : pieces;
}

function join(pieces: Piece[], mostTokens: number): Piece[] {
  const joined: Piece[] = [];
  for (const piece of pieces) {
    const last = joined.at(-1);
    if (last && last.tokens + piece.tokens <= mostTokens)
      Object.assign(last, { end: piece.end, tokens: last.tokens + piece.tokens });
    else joined.push({ ...piece });
  }
  return joined;
}
