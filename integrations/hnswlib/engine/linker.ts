import { bytesOf } from '../../../src/kv/format/cursor.js';
import { GranaryError, messageOf } from '../../../src/runtime/errors.js';
import type { Graph } from './graph.js';
import type { NodeRecords } from './node-records.js';
import type { PointTable } from './point-table.js';

const SLICE_MS = 8;

/** Puts nodes into the graph, in order. hnswlib-node does that on the calling thread, so it goes in short slices. */
export class Linker {
  readonly graph: Graph;
  readonly table: PointTable;
  readonly #records: NodeRecords;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isWriting = false;
  #isClosed = false;
  #failure: GranaryError | undefined;

  constructor(graph: Graph, table: PointTable, records: NodeRecords) {
    this.graph = graph;
    this.table = table;
    this.#records = records;
  }

  /** Throws what stopped the build. */
  checkHealth(): void {
    if (this.#failure) throw this.#failure;
  }

  /** Goes on in the background until every node is linked. */
  wake(): void {
    if (this.#isWriting || this.#failure || this.table.count === this.#records.count) return;
    this.#timer ??= setTimeout(() => this.#runSlice(), 0).unref();
  }

  remove(node: number): void {
    const point = this.table.remove(node);
    if (point !== undefined) this.graph.delete(point);
  }

  /** Writes the graph on another thread, and holds the build still meanwhile. */
  async writeGraph(path: string): Promise<void> {
    this.#sleep();
    this.#isWriting = true;
    try {
      await this.graph.write(path);
    } finally {
      this.#isWriting = false;
      if (this.#isClosed) this.graph.free();
      else this.wake();
    }
  }

  close(): void {
    this.#sleep();
    this.#isClosed = true;
    if (!this.#isWriting) this.graph.free();
  }

  #sleep(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #runSlice(): void {
    this.#timer = undefined;
    const deadline = performance.now() + SLICE_MS;
    try {
      while (this.table.count < this.#records.count && performance.now() < deadline) this.#link(this.table.count);
    } catch (error) {
      const message = `hnswlib stopped its build: ${messageOf(error)}. Searches still work, but slowly. Reopen the store.`;
      this.#failure =
        error instanceof GranaryError ? error : new GranaryError('LIMIT_EXCEEDED', message, { cause: error });
    }
    this.wake();
  }

  #link(node: number): void {
    if (!this.#records.isLive(node)) return this.table.skip();
    const vector = this.#records.vectorOf(node);
    const equalPoint = this.table.find(vector);
    if (equalPoint === undefined) this.graph.add(node, vector);
    this.table.add(equalPoint ?? node, bytesOf(vector));
  }
}
