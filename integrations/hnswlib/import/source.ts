// An index file and a LangChain folder, read in the same way.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describeValue, GranaryError } from '../../../src/runtime/errors.js';
import { invalidArgument } from '../../../src/runtime/options.js';
import type { Steps } from '../../../src/runtime/task.js';
import { attempt } from '../../../src/storage/io-error.js';
import type { InsertOptions, Metric } from '../../../src/vectors/types.js';
import { type Element, readElements, readLayout } from './index-file.js';
import { FOLDER_ADVICE, INDEX_NAME, readDocuments, readMetric } from './langchain-folder.js';
import { SourceFile } from './source-file.js';

export type Visitor = (entry: { id: string } & InsertOptions, element: Element) => void;

export interface Source {
  dimensions: number;
  metric: Metric | undefined;
  /** Deleted ones included. */
  elementCount: number;
  /** Visits the elements that are not deleted, and returns how many are. */
  read(visit: Visitor): Steps<number>;
}

/** Keeps the source open while the steps of `use` run. */
export function* withSource<T>(path: string, use: (source: Source) => Steps<T>): Steps<T> {
  if (typeof path !== 'string' || path === '' || path.includes('\0'))
    throw invalidArgument('the path', "that of an hnswlib index or of LangChain's folder", path);
  const isFolder = attempt('find', path, () => statSync(path, { throwIfNoEntry: false }))?.isDirectory();
  const [indexPath, advice] = isFolder ? [join(path, INDEX_NAME), FOLDER_ADVICE] : [path, 'Check the path.'];
  return yield* SourceFile.during(indexPath, advice, function* (file) {
    const layout = readLayout(file);
    const { dimensions, elementCount } = layout;
    const metric = isFolder ? yield* readMetric(path, dimensions) : undefined;

    function* read(visit: Visitor): Steps<number> {
      const documents = isFolder ? yield* readDocuments(path) : undefined;
      const deletedLabels: string[] = [];
      yield* readElements(file, layout, (element) => {
        const { label, isDeleted } = element;
        if (isDeleted) return void deletedLabels.push(label);
        const entry = documents ? documents.get(label) : { id: label };
        if (!entry) throw mismatch(path, `the vector with label ${label} has no document`);
        documents?.delete(label);
        visit(entry, element);
      });
      for (const label of deletedLabels) documents?.delete(label);
      const [orphan] = documents?.keys() ?? [];
      if (orphan !== undefined) throw mismatch(path, `the document with label ${describeValue(orphan)} has no vector`);
      return deletedLabels.length;
    }
    return yield* use({ dimensions, metric, elementCount, read });
  });
}

function mismatch(folder: string, reason: string): GranaryError {
  return new GranaryError(
    'CORRUPT',
    `In ${folder}, docstore.json and ${INDEX_NAME} do not belong together: ${reason}. Save the store again.`,
  );
}
