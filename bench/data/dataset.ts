export interface Dataset {
  name: string;
  dimensions: number;
  metric: 'euclidean' | 'cosine';
  /** Rows one after another. */
  vectors: Float32Array;
  /** Held out: none of them is among the vectors. */
  queries: Float32Array;
}

export function rowsOf(flat: Float32Array, dimensions: number): Float32Array[] {
  return Array.from({ length: flat.length / dimensions }, (_, row) =>
    flat.subarray(row * dimensions, (row + 1) * dimensions),
  );
}

export const QUERY_COUNT = 2000;
/** How many neighbours each query asks for. */
export const K = 10;

export function rowCount({ vectors, dimensions }: Dataset): number {
  return vectors.length / dimensions;
}

/** Each row's id is its number. */
export function idsOf(data: Dataset): string[] {
  return Array.from({ length: rowCount(data) }, (_, row) => String(row));
}

export function rowsNamed(hits: { id: string }[]): number[] {
  return hits.map((hit) => Number(hit.id));
}

export function titleOf(data: Dataset): string {
  return `${data.name}, ${rowCount(data).toLocaleString('en-US')} × ${data.dimensions}, ${data.metric}`;
}
