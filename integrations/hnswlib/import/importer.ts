import { describeValue, GranaryError } from '../../../src/runtime/errors.js';
import { checkBoolean, checkOptions, invalidArgument } from '../../../src/runtime/options.js';
import { checkTaskOptions, type Progress, type Steps, Task, type TaskOptions } from '../../../src/runtime/task.js';
import type { DenseStore } from '../../../src/vectors/dense/dense-store.js';
import type { InsertOptions, Metric, VectorBatch } from '../../../src/vectors/types.js';
import { type Source, withSource } from './source.js';

export interface HnswlibInfo {
  dimensions: number;
  /** Known for a LangChain folder. An index file does not say which metric it was built with. */
  metric: Metric | undefined;
  /** Vectors that an import would bring. */
  count: number;
  /** Elements that are marked as deleted. */
  deleted: number;
}

/** What a vector is stored with. */
export interface HnswlibEntry extends InsertOptions {
  id: string;
}

export interface HnswlibImportOptions extends TaskOptions {
  /** Gives each vector another id, metadata or text, or leaves it out with null. `label` is hnswlib's, in decimal. */
  map?: (entry: HnswlibEntry, label: string) => HnswlibEntry | null;
  /** Replace entries that the store has under the same ids. Without it, they are an error. */
  overwrite?: boolean;
}

export interface HnswlibImportResult {
  imported: number;
  /** Elements that were passed over because they are marked as deleted. */
  deleted: number;
}

interface Collected {
  batch: VectorBatch;
  labels: string[];
  deleted: number;
}

/** Checks a saved hnswlib index, or a folder saved by LangChain's HNSWLib store, and says what it holds. */
export async function inspectHnswlib(path: string, options: TaskOptions = {}): Promise<HnswlibInfo> {
  checkTaskOptions(options, 'inspectHnswlib');
  const steps = withSource(path, function* ({ dimensions, metric, elementCount, read }) {
    const deleted = yield* read(() => {});
    return { dimensions, metric, count: elementCount - deleted, deleted };
  });
  return new Task(steps, options).result;
}

/**
 * Copies a saved hnswlib index, or a folder saved by LangChain's HNSWLib store, into a store: all of it, or nothing.
 *
 * @example
 * const { dimensions, metric } = await inspectHnswlib('saved');
 * await importHnswlib(VectorStore.open('docs.gr', { dimensions, metric }), 'saved');
 */
export async function importHnswlib(
  store: DenseStore,
  path: string,
  options: HnswlibImportOptions = {},
): Promise<HnswlibImportResult> {
  if (typeof store?.insertBatch !== 'function' || typeof store.dimensions !== 'number')
    throw invalidArgument('the store', 'an open store of dense vectors', store);
  checkTaskOptions(options, 'importHnswlib', ['map', 'overwrite']);
  if (options.map !== undefined && typeof options.map !== 'function')
    throw invalidArgument('map', 'a function', options.map);
  checkBoolean('overwrite', options.overwrite ?? false);

  let total = 0;
  // Reading is the first half of the work, and writing the second.
  const half = (before: number): TaskOptions => ({
    signal: options.signal,
    onProgress: (part: Progress) =>
      options.onProgress?.({ done: Math.floor((total * (before + part.done / part.total)) / 2), total }),
  });
  const steps = withSource(path, (source) => {
    total = source.elementCount;
    checkFit(store, source, path);
    return collect(store, source, options);
  });
  const { batch, labels, deleted } = await new Task(steps, half(0)).result;
  await store.insertBatch(batch, half(1)).catch((error: unknown) => Promise.reject(namingLabel(error, labels)));
  return { imported: labels.length, deleted };
}

function checkFit(store: DenseStore, { dimensions, metric }: Source, path: string): void {
  // hnswlib keeps cosine vectors at unit length, where all three metrics rank alike.
  const ranksAlike = metric === undefined || metric === 'cosine' || metric === store.metric;
  if (dimensions === store.dimensions && ranksAlike) return;
  const needed = `{ dimensions: ${dimensions}${metric ? `, metric: '${metric}'` : ''} }`;
  throw new GranaryError(
    'OPTION_CONFLICT',
    `${path} needs a store with ${needed}, but this one has ${store.dimensions} dimensions and the ${store.metric} metric.`,
  );
}

function* collect(store: DenseStore, source: Source, { map, overwrite }: HnswlibImportOptions): Steps<Collected> {
  const values = allocate(source);
  const labelsById = new Map<string, string>();
  const [ids, labels]: string[][] = [[], []];
  const metadata: HnswlibEntry['metadata'][] = [];
  const texts: HnswlibEntry['text'][] = [];
  const deleted = yield* source.read((saved, { label, vectorBytes }) => {
    const entry = map ? map(saved, label) : saved;
    if (entry === null) return;
    if (typeof entry?.id !== 'string')
      throw invalidArgument(`what map returns for label ${label}`, 'null or an object with a string id', entry);
    checkOptions(entry, ['id', 'metadata', 'text'], 'What map returns');
    const earlier = labelsById.get(entry.id);
    if (earlier !== undefined) throw taken(entry.id, `labels ${earlier} and ${label} both have it`, '');
    if (!overwrite && store.has(entry.id)) throw taken(entry.id, 'the store has it', ', or set overwrite: true');
    labelsById.set(entry.id, label);
    // A view for each row, since one of bytes over all rows could have no more than 4 GiB.
    new Uint8Array(values.buffer, ids.length * vectorBytes.length, vectorBytes.length).set(vectorBytes);
    ids.push(entry.id);
    labels.push(label);
    metadata.push(entry.metadata);
    texts.push(entry.text);
  });
  const vectors = values.subarray(0, ids.length * source.dimensions);
  return { batch: { ids, vectors, metadata, texts }, labels, deleted };
}

function allocate({ elementCount, dimensions }: Source): Float32Array {
  try {
    return new Float32Array(elementCount * dimensions);
  } catch (error) {
    const message = `There is not enough memory to import ${elementCount} vectors of ${dimensions} dimensions at once.`;
    throw new GranaryError('LIMIT_EXCEEDED', message, { cause: error });
  }
}

function taken(id: string, reason: string, otherFix: string): GranaryError {
  return new GranaryError(
    'ALREADY_EXISTS',
    `The id ${describeValue(id)} is taken: ${reason}. Choose other ids with the map option${otherFix}. Nothing was written.`,
  );
}

/** Users know their elements by label, not by row. */
function namingLabel(error: unknown, labels: string[]): unknown {
  if (!(error instanceof GranaryError) || error.row === undefined) return error;
  const reason = error.message.replace(/^In row \d+ of the batch: /, '');
  const message = `At the element with label ${labels[error.row]}: ${reason} The map option can leave it out.`;
  return new GranaryError(error.code, message, { cause: error });
}
