// Cuts a text into passages that a model can read whole, at the most natural places that allow it.
import MarkdownIt from 'markdown-it';

export interface Passage {
  text: string;
  /** The first and last line, counted from 1. */
  line: number;
  endLine: number;
  /** Only in a PDF, whose lines are counted within each page. */
  page?: number;
  /** The headings or definitions that it lies under, outermost first, joined by " > ". Empty if there are none. */
  heading: string;
}

/** Text that lies under one heading and on one page. No passage spans two sections. */
export interface Section extends Pick<Passage, 'text' | 'heading' | 'page'> {
  /** The line of the file that a position in `text` came from. */
  lineAt(position: number): number;
}

export interface TokenBudget {
  mostTokens: number;
  /** Without a model's start and end markers. */
  countTokens(text: string): number;
}

export interface PassageOptions extends TokenBudget {
  isMarkdown: boolean;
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
  if (!options.isMarkdown) return cutSection(plainSection(text), options);
  const lineStarts = lineStartsOf(text);
  const lineAt = lineFinder(lineStarts);
  return findSections(text).flatMap(({ line, bodyLine, heading, isParent }, index, sections) => {
    const [start, end] = [lineStarts[line], lineStarts[sections[index + 1]?.line] ?? text.length];
    // A heading with nothing under it but other headings already goes with each of their passages.
    if (isParent && text.slice(lineStarts[bodyLine], end).trim() === '') return [];
    return cutSection({ text: text.slice(start, end), heading, lineAt: (at) => lineAt(start + at) }, options);
  });
}

export function cutSection({ text, heading, page, lineAt }: Section, budget: TokenBudget): Passage[] {
  return join(cut(text, 0, text.length, 0, budget), budget.mostTokens).map(({ start, end }) => ({
    text: text
      .slice(start, end)
      .replace(/[^\S\n]+/g, (gap, at, all: string) => (all[at + gap.length] === '\n' ? '' : gap)),
    line: lineAt(start),
    endLine: lineAt(end - 1),
    heading,
    ...(page !== undefined && { page }),
  }));
}

export function plainSection(text: string): Section {
  return { text, heading: '', lineAt: lineFinder(lineStartsOf(text)) };
}

/** Given where lines start, finds the line of a position, counted from 1. */
export function lineFinder(starts: number[]): (position: number) => number {
  return (position) => {
    let [low, high] = [0, starts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (starts[middle] <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  };
}

/** `trail` has the outermost heading first, and may have holes. */
export function headingOf(trail: string[]): string {
  return [...trail.filter(Boolean).join(' > ').replace(/\s+/g, ' ')].slice(-MOST_HEADING_CHARACTERS).join('');
}

/** Undefined if the text is too long for one passage. */
export function tokensIfFitting(text: string, budget: TokenBudget): number | undefined {
  if (text.length > budget.mostTokens * MOST_CHARACTERS_PER_TOKEN) return undefined;
  const tokens = Math.max(budget.countTokens(text), Math.floor(text.length / MOST_CHARACTERS_PER_TOKEN));
  // Two code units may be one character, which cannot be cut.
  return tokens <= budget.mostTokens || text.length <= 2 ? tokens : undefined;
}

function lineStartsOf(text: string): number[] {
  return [0, ...Array.from(text.matchAll(/\n/g), (match) => match.index + 1)];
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
    trail.push(tokens[index + 1].content);
    sections.push({ line: map[0], bodyLine: map[1], heading: headingOf(trail), isParent: false });
  });
  return sections;
}

/** Trimmed pieces that each fit. Paragraphs are always cut apart; finer breaks are used only where needed. */
function cut(text: string, start: number, end: number, depth: number, options: TokenBudget): Piece[] {
  const part = text.slice(start, end);
  [start, end] = [end - part.trimStart().length, start + part.trimEnd().length];
  if (start >= end) return [];
  const tokens = depth > 0 ? tokensIfFitting(text.slice(start, end), options) : undefined;
  if (tokens !== undefined) return [{ start, end, tokens }];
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
