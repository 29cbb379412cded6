import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import { hasBit } from '../../query/filter-index.js';
import type { BuildState } from '../index/engine.js';
import type { VectorSettings } from '../settings.js';
import type { Answers, DenseEngine, Query } from './dense-engine.js';
import { readVector } from './precision.js';

const NODES_PER_PAGE = 256;

/** Exact search over a copy of the vectors, for when there is no addon. */
export class PortableEngine implements DenseEngine {
  readonly #settings: VectorSettings;
  #pages: Float32Array[] = [];
  /** What brings each node to unit length for the cosine, or 1. NaN for a dead node. */
  readonly #scales: number[] = [];

  constructor(settings: VectorSettings) {
    this.#settings = settings;
  }

  add(_file: LogFile, record: LogRecord): void {
    const { dimensions } = this.#settings;
    const node = this.#scales.length;
    if (node % NODES_PER_PAGE === 0) this.#pages.push(new Float32Array(NODES_PER_PAGE * dimensions));
    const start = (node % NODES_PER_PAGE) * dimensions;
    const values = this.#pages[this.#pages.length - 1].subarray(start, start + dimensions);
    values.set(readVector(record));
    this.#scales.push(this.#scaleOf(values));
  }

  remove(node: number): void {
    this.#scales[node] = NaN;
  }

  relocate(): void {}
  build(): void {}

  buildState(): BuildState {
    return { isIndexed: false, built: this.#scales.length };
  }

  search({ vectors, count, k, match }: Query, answers: Answers): number {
    const { dimensions, metric } = this.#settings;
    const measure = metric === 'dot' ? minusTwiceDot : squaredDistance;
    for (let query = 0; query < count; query++) {
      const values = vectors.subarray(query * dimensions, (query + 1) * dimensions);
      const scale = this.#scaleOf(values);
      const scaled = Float64Array.from(values, (value) => value * scale);
      const nearest = new Nearest(k);
      this.#scales.forEach((nodeScale, node) => {
        if (Number.isNaN(nodeScale) || (match && !hasBit(match.bits, node))) return;
        const page = this.#pages[Math.floor(node / NODES_PER_PAGE)];
        nearest.offer(node, measure(scaled, page, (node % NODES_PER_PAGE) * dimensions, nodeScale));
      });
      const hits = nearest.trim();
      answers.counts[query] = hits.length;
      hits.forEach(({ node, distance }, rank) => {
        answers.nodes[query * k + rank] = node;
        answers.distances[query * k + rank] = distance;
      });
    }
    return -1;
  }

  close(): void {
    this.#pages = [];
  }

  #scaleOf(values: Float32Array): number {
    return this.#settings.metric === 'cosine'
      ? 1 / Math.sqrt(values.reduce((sum, value) => sum + value * value, 0))
      : 1;
  }
}

/** Gathers candidates, and cuts them back to the best k whenever there are twice as many. */
class Nearest {
  readonly #k: number;
  #hits: { node: number; distance: number }[] = [];
  #bound = Infinity;

  constructor(k: number) {
    this.#k = k;
  }

  offer(node: number, distance: number): void {
    if (distance < this.#bound && this.#hits.push({ node, distance }) >= 2 * this.#k)
      this.#bound = this.trim()[this.#k - 1].distance;
  }

  trim(): { node: number; distance: number }[] {
    return (this.#hits = this.#hits.sort((a, b) => a.distance - b.distance).slice(0, this.#k));
  }
}

function squaredDistance(query: Float64Array, page: Float32Array, start: number, scale: number): number {
  let sum = 0;
  for (let at = 0; at < query.length; at++) {
    const difference = query[at] - page[start + at] * scale;
    sum += difference * difference;
  }
  return sum;
}

function minusTwiceDot(query: Float64Array, page: Float32Array, start: number): number {
  let sum = 0;
  for (let at = 0; at < query.length; at++) sum += query[at] * page[start + at];
  return -2 * sum;
}
