export function seededRandom(seed: number) {
  const uniform = () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), seed | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal };
}

/** Like embeddings: near a subspace of 12 dimensions, which is the same for every seed. */
export function sampleVectors(count: number, dimensions: number, seed = 1) {
  const [fixed, random] = [seededRandom(99), seededRandom(seed)];
  const axes = Array.from({ length: 12 }, () => Float32Array.from({ length: dimensions }, fixed.normal));
  return Array.from({ length: count }, () => {
    const vector = Float32Array.from({ length: dimensions }, () => 0.3 * random.normal());
    for (const axis of axes) {
      const weight = random.normal();
      for (let at = 0; at < dimensions; at++) vector[at] += weight * axis[at];
    }
    return vector;
  });
}

export function idsFor(count: number, prefix = '') {
  return Array.from({ length: count }, (_, row) => `${prefix}${row}`);
}

export function trueDistance(metric: string, a: ArrayLike<number>, b: ArrayLike<number>) {
  let dot = 0,
    aa = 0,
    bb = 0,
    gap = 0;
  for (let at = 0; at < a.length; at++) {
    dot += a[at] * b[at];
    aa += a[at] * a[at];
    bb += b[at] * b[at];
    gap += (a[at] - b[at]) * (a[at] - b[at]);
  }
  if (metric === 'euclidean') return Math.sqrt(gap);
  return metric === 'dot' ? -dot : 1 - dot / Math.sqrt(aa * bb);
}

export function trueNearest(
  metric: string,
  vectors: Float32Array[],
  query: Float32Array,
  k: number,
  accepts = (row: number) => row >= 0,
) {
  const hits = [];
  vectors.forEach((vector, row) => {
    const distance = accepts(row) ? trueDistance(metric, query, vector) : Infinity;
    if (!(distance < (hits[k - 1]?.distance ?? Infinity))) return;
    hits.splice(hits.findLastIndex((hit) => hit.distance <= distance) + 1, 0, { id: String(row), distance });
    hits.length = Math.min(hits.length, k);
  });
  return hits;
}

/** Recall@10 of a store whose ids are the rows of `vectors`. */
export function recallOf(
  store,
  vectors: Float32Array[],
  queries: Float32Array[],
  options = {},
  accepts?: (row: number) => boolean,
) {
  return recallAgainst(store, truthsFor(store.metric, vectors, queries, accepts), options);
}

export function truthsFor(metric: string, vectors: Float32Array[], queries: Float32Array[], accepts?) {
  return queries.map((query) => ({
    query,
    ids: trueNearest(metric, vectors, query, 10, accepts).map((hit) => hit.id),
  }));
}

export function recallAgainst(store, truths, options = {}) {
  const found = truths.flatMap(({ query, ids }) => store.search(query, options).filter((hit) => ids.includes(hit.id)));
  return found.length / (10 * truths.length);
}
