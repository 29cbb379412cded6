import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Dataset } from './dataset.js';

/** A data set as raw float32 files, for Python. */
export interface DatasetFiles extends Pick<Dataset, 'dimensions' | 'metric'> {
  vectors: string;
  queries: string;
}

export function writeDataset({ dimensions, metric, vectors, queries }: Dataset, folder: string): DatasetFiles {
  const files = { dimensions, metric, vectors: join(folder, 'vectors.f32'), queries: join(folder, 'queries.f32') };
  writeFileSync(files.vectors, vectors);
  writeFileSync(files.queries, queries);
  return files;
}
