// The text of a PDF's pages, through PDFium. It is WebAssembly, and has the character maps of Asian fonts built in.
import { PDFiumLibrary, type PDFiumPage } from '@hyzyla/pdfium';
import { messageOf } from '../runtime/errors.js';
import { plainSection, type Section } from './passages.js';

export interface PdfText {
  sections: Section[];
  /** Pages that show something and have no text, counted from 1. */
  picturePages: number[];
}

// The binding never frees a page, so memory is given back by dropping the whole instance. That also keeps a file
// that crashes PDFium from harming the next one.
const PAGES_PER_INSTANCE = 200;

/** Throws an error whose message is the reason, in words that follow the file's name. */
export async function readPdf(bytes: Uint8Array): Promise<PdfText> {
  const pdf: PdfText = { sections: [], picturePages: [] };
  for (let start = 0, count = 1; start < count; start += PAGES_PER_INSTANCE) {
    const library = await PDFiumLibrary.init();
    try {
      const document = await library.loadDocument(bytes);
      count = document.getPageCount();
      for (let index = start; index < Math.min(count, start + PAGES_PER_INSTANCE); index++)
        addPage(pdf, document.getPage(index), index + 1);
    } catch (error) {
      throw new Error(reasonFor(messageOf(error)), { cause: error });
    }
  }
  return pdf;
}

function addPage(pdf: PdfText, page: PDFiumPage, number: number): void {
  const text = page
    .getText()
    .replace(/\r\n?/g, '\n')
    // PDFium marks a hyphen that broke a word at a line's end with U+FFFE, and an unknown glyph with a control code.
    .replace(/[\ufffe\u00ad]|(?![\n\t])\p{Cc}/gu, '')
    .replace(/[\ufb00-\ufb06]/g, (ligature) => ligature.normalize('NFKC'))
    .normalize('NFC');
  if (text.trim() !== '') pdf.sections.push({ ...plainSection(text), page: number });
  else if (page.getObjectCount() > 0) pdf.picturePages.push(number);
}

function reasonFor(message: string): string {
  return /password|security/i.test(message)
    ? 'it is an encrypted PDF; save a copy without the password'
    : `it is a damaged PDF, or none at all (${message})`;
}
