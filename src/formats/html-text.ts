// The text that a reader of a page sees, in sections under its headings, with the source line of each word.
import { type DefaultTreeAdapterTypes as Html, parse } from 'parse5';
import { headingOf, lineFinder, type Section } from './passages.js';

const tagSet = (names: string): Set<string> => new Set(names.split(' '));
const UNSEEN = tagSet('script style template noscript noembed noframes iframe svg datalist annotation annotation-xml');
const PARAGRAPHS = tagSet(
  'address article aside blockquote body center details dialog div dl fieldset figure footer form h1 h2 h3 h4 h5 h6 ' +
    'header hr main menu nav ol p pre section table textarea title ul',
);
const LINES = tagSet('br caption dd dt figcaption legend li option summary tr');
const SPACED = tagSet('button img td th');
// From the weakest to the strongest.
const GAPS = ['', ' ', '\n', '\n\n'];

/** Gathers words and the gaps between them. Of gaps that meet, only the strongest is kept. */
class SectionDraft {
  text = '';
  heading = '';
  /** Whether it has text besides its heading. */
  hasBody = false;
  readonly #starts: number[] = [];
  readonly #lines: number[] = [];
  #gap = '';

  addGap(gap: string): void {
    if (GAPS.indexOf(gap) > GAPS.indexOf(this.#gap)) this.#gap = gap;
  }

  addText(text: string, line: number): void {
    if (text === '') return;
    if (this.text !== '') this.text += this.#gap;
    this.#gap = '';
    this.#starts.push(this.text.length);
    this.#lines.push(line);
    this.text += text;
  }

  finish(): Section {
    const runAt = lineFinder(this.#starts);
    return { text: this.text, heading: this.heading, lineAt: (position) => this.#lines[runAt(position) - 1] };
  }
}

class PageReader {
  readonly #sections: Section[] = [];
  readonly #trail: string[] = [];
  #draft = new SectionDraft();
  #title = '';
  #openHeading: Html.Element | undefined;
  #preDepth = 0;

  read(root: Html.Document): Section[] {
    // With a stack of its own, since tags that are never closed nest deeper than calls can.
    const steps: (Html.Node | { leaving: Html.Element })[] = root.childNodes.toReversed();
    for (let step = steps.pop(); step; step = steps.pop()) {
      if ('leaving' in step) this.#leave(step.leaving);
      else if ('value' in step) this.#addText(step.value, step);
      else if ('tagName' in step && isSeen(step)) {
        this.#enter(step);
        steps.push({ leaving: step });
        for (const child of step.childNodes.toReversed()) steps.push(child);
      }
    }
    this.#endSection(0);
    return this.#sections;
  }

  #enter(element: Html.Element): void {
    const { tagName } = element;
    if (!this.#openHeading && /^h[1-6]$/.test(tagName)) {
      this.#endSection(Number(tagName[1]));
      this.#openHeading = element;
    }
    if (tagName === 'title' && this.#draft.text === '' && this.#trail.length === 0) this.#openHeading ??= element;
    if (tagName === 'pre') this.#preDepth++;
    this.#draft.addGap(gapAround(tagName));
    if (tagName === 'img') this.#addText(attributeOf(element, 'alt') ?? '', element);
  }

  #leave(element: Html.Element): void {
    const { tagName } = element;
    if (tagName === 'pre') this.#preDepth--;
    this.#draft.addGap(gapAround(tagName));
    if (element !== this.#openHeading) return;
    this.#openHeading = undefined;
    if (tagName === 'title') this.#title = this.#draft.text;
    else {
      this.#trail.length = Number(tagName[1]) - 1;
      this.#trail.push(this.#draft.text);
    }
    // The title stands in for a missing first-level heading.
    this.#draft.heading = headingOf([this.#trail[0] || this.#title, ...this.#trail.slice(1)]);
  }

  #addText(value: string, { sourceCodeLocation }: Html.ChildNode): void {
    const { startLine = 1, endLine = startLine } = sourceCodeLocation ?? {};
    const rows = value.replaceAll('\u00ad', '').normalize('NFC').split('\n');
    rows.forEach((row, index) => {
      // Counted from the end, since the parser drops a line break that follows <pre>.
      const line = Math.max(startLine, endLine - (rows.length - 1 - index));
      if (this.#preDepth > 0) return this.#draft.addText(index < rows.length - 1 ? `${row}\n` : row, line);
      if (index > 0 || /^\s/.test(row)) this.#draft.addGap(' ');
      this.#draft.addText(row.trim().replace(/\s+/g, ' '), line);
      if (/\s$/.test(row)) this.#draft.addGap(' ');
    });
    if (!this.#openHeading && value.trim() !== '') this.#draft.hasBody = true;
  }

  #endSection(nextDepth: number): void {
    const draft = this.#draft;
    // A heading with nothing under it but other headings already goes with each of their passages.
    const isParent = !draft.hasBody && nextDepth > this.#trail.length && this.#trail.length > 0;
    if (draft.text.trim() !== '' && !isParent) this.#sections.push(draft.finish());
    this.#draft = new SectionDraft();
  }
}

export function readHtml(source: string): Section[] {
  // In XHTML these may close themselves. Read as HTML, they would swallow the rest of the page.
  const closed = /^\s*<\?xml|<html[^<>]*\sxmlns=/.test(source)
    ? source.replace(/<(script|style|title|textarea|iframe)(\s[^<>]*)?\/>/g, '<$1$2></$1>')
    : source;
  return new PageReader().read(parse(closed, { sourceCodeLocationInfo: true }));
}

function isSeen(element: Html.Element): boolean {
  const hidden = attributeOf(element, 'hidden');
  return !UNSEEN.has(element.tagName) && (hidden === undefined || hidden === 'until-found');
}

function attributeOf({ attrs }: Html.Element, wanted: string): string | undefined {
  return attrs.find(({ name }) => name === wanted)?.value;
}

function gapAround(tagName: string): string {
  if (PARAGRAPHS.has(tagName)) return '\n\n';
  if (LINES.has(tagName)) return '\n';
  return SPACED.has(tagName) ? ' ' : '';
}
