import type { Dataset } from './dataset.js';
import { loadFashionMnist } from './fashion-mnist.js';
import { loadGlosses } from './glosses.js';
import { loadMillion } from './million.js';

/** What a process needs to load the same data as another. */
export interface DatasetChoice {
  name: 'fashion-mnist' | 'glosses' | 'million';
  /** Default: all. */
  rows?: number;
}

export async function loadDataset({ name, rows }: DatasetChoice): Promise<Dataset> {
  if (name === 'million') return loadMillion(rows);
  const data = await (name === 'glosses' ? loadGlosses() : loadFashionMnist());
  return rows ? { ...data, vectors: data.vectors.subarray(0, rows * data.dimensions) } : data;
}
