// The files that hnswlib's saveIndex writes. They have no signature or checksum, so all that can be checked is that
// their sizes agree. Numbers are little-endian.
import { GranaryError } from '../../../src/runtime/errors.js';
import type { Steps } from '../../../src/runtime/task.js';
import type { SourceFile } from './source-file.js';

const GRAPH_HEADER_BYTES = 96;
const FLAT_HEADER_BYTES = 24;
const LABEL_BYTES = 8;
const DELETED_FLAG = 1;
const CHUNK_BYTES = 1024 * 1024;
// Far above any real index, and low enough that a foreign file's numbers cannot ask for much memory.
const MOST_ELEMENT_BYTES = 16 * 1024 * 1024;

/** Elements of one size follow the header. Each has its base level's links, its float32 values and its label. */
export interface Layout {
  dimensions: number;
  /** Deleted ones included. */
  elementCount: number;
  headerBytes: number;
  elementBytes: number;
  /** The most links on the base level and on each upper one. Undefined for a brute-force index, which has none. */
  links: { base: number; upper: number } | undefined;
  /** How long the file is without its upper levels. */
  leastBytes: number;
}

export interface Element {
  /** In decimal, since it may have 64 bits. */
  label: string;
  isDeleted: boolean;
  /** Valid until the visitor returns. */
  vectorBytes: Uint8Array;
}

export function readLayout(file: SourceFile): Layout {
  const header = Buffer.alloc(GRAPH_HEADER_BYTES);
  file.read(0, Math.min(file.size, GRAPH_HEADER_BYTES)).copy(header);
  const layout = file.size >= GRAPH_HEADER_BYTES ? (graphLayout(header) ?? flatLayout(header)) : flatLayout(header);
  // Without a graph's many sizes to compare, only a file of just the right length is believed to be an index.
  if (!layout || (!layout.links && file.size !== layout.leastBytes)) {
    throw new GranaryError(
      'UNSUPPORTED_FORMAT',
      `${file.path} is not an hnswlib index, or is cut short: its ${file.size} bytes do not start with a header that ` +
        "fits them. Give a file from hnswlib-node's writeIndex or from Python's save_index.",
    );
  }
  if (file.size < layout.leastBytes)
    throw damaged(file, file.size, `it ends before its ${layout.elementCount} elements do`);
  return layout;
}

/** Shows each element to `visit`, and checks the whole file. */
export function* readElements(file: SourceFile, layout: Layout, visit: (element: Element) => void): Steps<void> {
  const { dimensions, elementCount, headerBytes, elementBytes, links } = layout;
  const perChunk = Math.ceil(CHUNK_BYTES / 8 / elementBytes);
  for (let first = 0; first < elementCount; first += perChunk) {
    yield { done: first, total: elementCount };
    const start = headerBytes + first * elementBytes;
    const chunk = file.read(start, Math.min(perChunk, elementCount - first) * elementBytes);
    for (let at = 0; at < chunk.length; at += elementBytes) {
      if (links && chunk.readUInt16LE(at) > links.base)
        throw damaged(file, start + at, 'an element has too many links');
      const labelAt = at + elementBytes - LABEL_BYTES;
      visit({
        label: String(chunk.readBigUInt64LE(labelAt)),
        isDeleted: links !== undefined && (chunk[at + 2] & DELETED_FLAG) !== 0,
        vectorBytes: chunk.subarray(labelAt - 4 * dimensions, labelAt),
      });
    }
  }
  if (links) yield* checkUpperLevels(file, headerBytes + elementCount * elementBytes, elementCount, links.upper);
}

function graphLayout(header: Buffer): Layout | undefined {
  const [start, capacity, elementCount, elementBytes, labelAt, vectorAt, , upper, base] = sizesIn(header);
  const dimensions = (labelAt - vectorAt) / 4;
  const agrees = start === 0 && vectorAt === 4 + 4 * base && elementBytes === labelAt + LABEL_BYTES;
  if (!agrees || elementCount > capacity || !isPlausible(dimensions, elementBytes)) return undefined;
  const leastBytes = GRAPH_HEADER_BYTES + elementCount * (elementBytes + 4);
  return {
    dimensions,
    elementCount,
    headerBytes: GRAPH_HEADER_BYTES,
    elementBytes,
    links: { base, upper },
    leastBytes,
  };
}

/** Of hnswlib-node's BruteforceSearch and Python's BFIndex, which save their unused places too. */
function flatLayout(header: Buffer): Layout | undefined {
  const [capacity, elementBytes, elementCount] = sizesIn(header);
  const dimensions = (elementBytes - LABEL_BYTES) / 4;
  if (elementCount > capacity || !isPlausible(dimensions, elementBytes)) return undefined;
  const leastBytes = FLAT_HEADER_BYTES + capacity * elementBytes;
  return { dimensions, elementCount, headerBytes: FLAT_HEADER_BYTES, elementBytes, links: undefined, leastBytes };
}

function sizesIn(header: Buffer): number[] {
  return Array.from({ length: header.length / 8 }, (_, field) => Number(header.readBigUInt64LE(8 * field)));
}

function isPlausible(dimensions: number, elementBytes: number): boolean {
  return Number.isInteger(dimensions) && dimensions >= 1 && elementBytes <= MOST_ELEMENT_BYTES;
}

/** Each element has a length and that many bytes of links, and the last ends where the file does. */
function* checkUpperLevels(file: SourceFile, start: number, elementCount: number, mostLinks: number): Steps<void> {
  let [at, chunkStart] = [start, start];
  let chunk: Buffer = Buffer.alloc(0);
  for (let element = 0; element < elementCount; element++) {
    if (at + 4 > file.size) throw damaged(file, file.size, 'it ends before its links do');
    if (at + 4 > chunkStart + chunk.length) {
      yield;
      [chunkStart, chunk] = [at, file.read(at, Math.min(CHUNK_BYTES, file.size - at))];
    }
    const length = chunk.readUInt32LE(at - chunkStart);
    if (length % (4 + 4 * mostLinks) !== 0) throw damaged(file, at, 'a list of links has an impossible length');
    at += 4 + length;
  }
  if (at > file.size) throw damaged(file, file.size, 'it ends before its links do');
  if (at < file.size) throw damaged(file, at, 'other data follows the index');
}

function damaged({ path }: SourceFile, offset: number, reason: string): GranaryError {
  const message = `The hnswlib index ${path} is damaged at byte ${offset}: ${reason}. Copy or save it again.`;
  return new GranaryError('CORRUPT', message, { offset });
}
