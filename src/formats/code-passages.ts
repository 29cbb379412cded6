// Cuts source code into passages of whole lines. A definition that fits is one passage, along with its comment.
import { childrenOf, definitionIn, isPreamble, type SyntaxNode, withSyntaxTree } from './code-syntax.js';
import { cutSection, headingOf, type Passage, plainSection, type TokenBudget, tokensIfFitting } from './passages.js';

/** Lines from `start` up to `end`, counted from 0, and the node that takes up most of them. */
interface Span {
  start: number;
  end: number;
  node?: SyntaxNode;
}

interface Piece extends Passage {
  /** Infinity for one that must not be joined with another. */
  tokens: number;
}

// Beyond these, code is generated, and its tree would cost more than it tells.
const MOST_PARSED_CHARACTERS = 4 * 1024 * 1024;
const MOST_DEPTH = 40;

export async function splitCode(source: string, grammar: string | undefined, budget: TokenBudget): Promise<Passage[]> {
  if (!grammar || source.length > MOST_PARSED_CHARACTERS) return cutSection(plainSection(source), budget);
  const lines = source.split('\n').map((line) => line.trimEnd());
  const pieces: Piece[] = [];

  const add = (piece: Piece): void => {
    const last = pieces.at(-1);
    if (last?.heading !== piece.heading || last.tokens + piece.tokens > budget.mostTokens) pieces.push(piece);
    else {
      last.text = lines.slice(last.line - 1, piece.endLine).join('\n');
      last.endLine = piece.endLine;
      last.tokens += piece.tokens;
    }
  };

  const cut = ({ start, end, node }: Span, outer: string[], depth: number): void => {
    while (start < end && lines[start] === '') start++;
    while (start < end && lines[end - 1] === '') end--;
    if (start >= end) return;
    // One-line definitions say too little to stand alone.
    const definition = node && lastRowOf(node) > node.startPosition.row ? definitionIn(node) : undefined;
    const trail = definition ? [...outer, definition.name] : outer;
    const heading = headingOf(trail);
    const text = lines.slice(start, end).join('\n');
    const tokens = tokensIfFitting(text, budget);
    if (tokens !== undefined) return add({ text, line: start + 1, endLine: end, heading, tokens });
    if (node && node.namedChildCount > 0 && end - start > 1 && depth < MOST_DEPTH) {
      for (const span of spansOf(definition?.node ?? node, start, end)) cut(span, trail, depth + 1);
      return;
    }
    for (const part of cutSection({ ...plainSection(text), heading }, budget))
      add({ ...part, line: start + part.line, endLine: start + part.endLine, tokens: Infinity });
  };

  await withSyntaxTree(source, grammar, (root) => {
    for (const span of spansOf(root, 0, lines.length)) cut(span, [], 0);
  });
  return pieces.map(({ text, line, endLine, heading }) => ({ text, line, endLine, heading }));
}

/** Shares out all of the lines among a node's children. Children that touch the same line stay together. */
function spansOf(parent: SyntaxNode, start: number, end: number): Span[] {
  const spans: Span[] = [{ start, end }];
  let lastRow = parent.parent ? parent.startPosition.row : -1;
  let isAfterPreamble = false;
  for (const child of childrenOf(parent)) {
    const { row } = child.startPosition;
    const startsLine = row > lastRow;
    const previous = spans[spans.length - 1];
    if (startsLine && row > previous.start && row < end && !(isAfterPreamble && row === lastRow + 1)) {
      previous.end = row;
      spans.push({ start: row, end });
    }
    const span = spans[spans.length - 1];
    if (!isPreamble(child) && (!span.node || sizeOf(child) > sizeOf(span.node))) span.node = child;
    isAfterPreamble = startsLine && isPreamble(child);
    lastRow = Math.max(lastRow, lastRowOf(child));
  }
  return spans;
}

/** Some nodes take in their line break, and so end at the start of the next line. */
function lastRowOf({ startPosition, endPosition }: SyntaxNode): number {
  return Math.max(startPosition.row, endPosition.row - (endPosition.column === 0 ? 1 : 0));
}

function sizeOf({ startIndex, endIndex }: SyntaxNode): number {
  return endIndex - startIndex;
}
