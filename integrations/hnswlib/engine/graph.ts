import type { HierarchicalNSW } from 'hnswlib-node';
import type { VectorSettings } from '../../../src/vectors/settings.js';
import type { Hnswlib } from './peer.js';

const SPACES = { cosine: 'cosine', euclidean: 'l2', dot: 'ip' } as const;
const GROWTH = 1.5;

/** One index of hnswlib-node, which grows by itself and takes typed arrays. */
export class Graph {
  readonly #index: HierarchicalNSW;
  /** hnswlib-node takes only plain arrays. */
  readonly #values: number[];

  /** Empty, unless it is given the path of a saved one. */
  constructor({ HierarchicalNSW }: Hnswlib, settings: VectorSettings, savedPath?: string) {
    this.#index = new HierarchicalNSW(SPACES[settings.metric], settings.dimensions);
    this.#values = new Array<number>(settings.dimensions).fill(0);
    if (savedPath === undefined) this.#index.initIndex(1, settings.m, settings.efConstruction);
    else this.#index.readIndexSync(savedPath);
  }

  /** Deleted points count too: walks still pass through them. */
  get pointCount(): number {
    return this.#index.getCurrentCount();
  }

  add(point: number, vector: Float32Array): void {
    const capacity = this.#index.getMaxElements();
    if (this.pointCount === capacity) this.#index.resizeIndex(Math.ceil(GROWTH * capacity) + 1024);
    this.#index.addPoint(this.#plain(vector), point);
  }

  /** Does nothing if the point is absent or deleted. */
  delete(point: number): void {
    try {
      this.#index.markDelete(point);
    } catch {
      // hnswlib has no way to ask first.
    }
  }

  nearest(vector: Float32Array, k: number, ef: number, accepts?: (point: number) => boolean): number[] {
    this.#index.setEf(ef);
    return this.#index.searchKnn(this.#plain(vector), Math.min(k, this.pointCount), accepts).neighbors;
  }

  writeNow(path: string): void {
    this.#index.writeIndexSync(path);
  }

  /** Runs on another thread. Until it ends, add no point and do not free the graph. */
  async write(path: string): Promise<void> {
    await this.#index.writeIndex(path);
  }

  /** The garbage collector does not see the graph's size and would take its time, so a tiny one takes its place. */
  free(): void {
    this.#index.initIndex(1);
  }

  #plain(vector: Float32Array): number[] {
    for (let at = 0; at < vector.length; at++) this.#values[at] = vector[at];
    return this.#values;
  }
}
