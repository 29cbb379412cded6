import iconv from 'iconv-lite';
import { type DefaultTreeAdapterTypes as Html, parse } from 'parse5';
import { type DecodedText, decodeText } from './text-decoding.js';

// Browsers look at 1,024 bytes first, but also obey a declaration that comes later.
const SEARCHED_BYTES = 64 * 1024;

/**
 * Bytes that are plainly Unicode win over the declared charset, since editors save a page anew and leave its
 * declaration. `legacyEncoding` is for pages that declare none.
 */
export function decodeHtml(bytes: Buffer, legacyEncoding?: string): DecodedText | undefined {
  const declared = declaredEncoding(bytes.toString('latin1', 0, SEARCHED_BYTES));
  if (!declared || declared.startsWith('utf-')) return decodeText(bytes, legacyEncoding);
  // Such as ISO-2022-JP, whose bytes would pass for UTF-8.
  const isKnown: boolean = iconv.encodingExists(declared);
  return isKnown ? decodeText(bytes, declared) : decodeText(Buffer.from(new TextDecoder(declared).decode(bytes)));
}

function declaredEncoding(start: string): string | undefined {
  const label = metaCharset(start) ?? /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)/.exec(start)?.[1];
  try {
    // This gives labels the meaning that they have on the web, where Latin-1 is windows-1252.
    return label && new TextDecoder(label).encoding;
  } catch {
    return label && iconv.encodingExists(label) ? label.toLowerCase() : undefined;
  }
}

function metaCharset(start: string): string | undefined {
  const nodes: Html.Node[] = [parse(start)];
  for (const node of nodes) {
    if ('childNodes' in node) nodes.push(...node.childNodes);
    if (!('tagName' in node) || node.tagName !== 'meta') continue;
    const attributes = Object.fromEntries(node.attrs.map(({ name, value }) => [name, value]));
    const contentType = attributes['http-equiv']?.toLowerCase() === 'content-type' ? attributes.content : undefined;
    const label = attributes.charset ?? contentType?.match(/charset\s*=\s*["']?([^\s"';]+)/i)?.[1];
    if (label) return label;
  }
  return undefined;
}
