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
