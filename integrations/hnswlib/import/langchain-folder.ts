// What LangChain's HNSWLib store saves beside its index.
import { join } from 'node:path';
import { describeValue } from '../../../src/runtime/errors.js';
import type { Steps } from '../../../src/runtime/task.js';
import { isPlainObject } from '../../../src/runtime/value-kinds.js';
import type { Metadata, Metric } from '../../../src/vectors/types.js';
import { malformed, readJson, readJsonItems } from './json-file.js';
import { SourceFile } from './source-file.js';

export const INDEX_NAME = 'hnswlib.index';
export const FOLDER_ADVICE = `A folder from LangChain's HNSWLib has args.json, docstore.json and ${INDEX_NAME}.`;

const METRICS = new Map<unknown, Metric>([
  ['cosine', 'cosine'],
  ['l2', 'euclidean'],
  ['ip', 'dot'],
]);

export interface SavedDocument {
  id: string;
  metadata: Metadata | undefined;
  text: string;
}

/** `dimensions` are those of the folder's index. */
export function readMetric(folder: string, dimensions: number): Steps<Metric> {
  return SourceFile.during(join(folder, 'args.json'), FOLDER_ADVICE, function* (file) {
    const args = yield* readJson(file);
    const { space, numDimensions = dimensions } = isPlainObject(args) ? args : ({} as Record<string, unknown>);
    const metric = METRICS.get(space);
    if (!metric) throw malformed(file, `its "space" is ${describeValue(space)}, not "cosine", "l2" or "ip"`);
    if (numDimensions !== dimensions)
      throw malformed(file, `its "numDimensions" is ${describeValue(numDimensions)}, but the index has ${dimensions}`);
    return metric;
  });
}

/** By the label of their vector. */
export function readDocuments(folder: string): Steps<Map<string, SavedDocument>> {
  return SourceFile.during(join(folder, 'docstore.json'), FOLDER_ADVICE, function* (file) {
    const documents = new Map<string, SavedDocument>();
    yield* readJsonItems(file, (item, index) => {
      const [key, document] = Array.isArray(item) ? (item as unknown[]) : [];
      if (!isName(key) || !isPlainObject(document) || typeof document.pageContent !== 'string')
        throw malformed(file, `item ${index} is not a label and a document with "pageContent"`);
      const { id, metadata, pageContent } = document;
      if (metadata != null && !isPlainObject(metadata))
        throw malformed(file, `the metadata of item ${index} is ${describeValue(metadata)}, not an object`);
      const label = String(key);
      if (documents.has(label)) throw malformed(file, `it has two documents with the label ${describeValue(label)}`);
      documents.set(label, { id: isName(id) ? String(id) : label, metadata: metadata ?? undefined, text: pageContent });
    });
    return documents;
  });
}

function isName(value: unknown): value is string | number {
  return typeof value === 'number' || (typeof value === 'string' && value !== '');
}
