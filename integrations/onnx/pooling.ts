export const POOLINGS = ['mean', 'cls', 'max', 'last'] as const;
export type Pooling = (typeof POOLINGS)[number];

/** One vector of length 1 from the tokens' vectors, which lie end to end. */
export function pool(tokens: Float32Array, dimensions: number, pooling: Pooling): Float32Array {
  const first = pooling === 'last' ? tokens.length - dimensions : 0;
  const pooled = tokens.slice(first, first + dimensions);
  if (pooling === 'mean' || pooling === 'max') {
    for (let start = dimensions; start < tokens.length; start += dimensions) {
      for (let column = 0; column < dimensions; column++) {
        const value = tokens[start + column];
        // At length 1, the sum is the mean.
        pooled[column] = pooling === 'mean' ? pooled[column] + value : Math.max(pooled[column], value);
      }
    }
  }
  const length = Math.hypot(...pooled) || 1;
  return pooled.map((value) => value / length);
}
