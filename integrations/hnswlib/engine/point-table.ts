import { crc32c } from '../../../src/kv/format/checksum.js';
import { bytesOf } from '../../../src/kv/format/cursor.js';
import { valueBytesOf } from '../../../src/vectors/vector-record.js';
import type { NodeRecords } from './node-records.js';

/**
 * Which point of the graph stands for each node. Equal vectors share one, because in hnswlib many copies link only to
 * each other and trap the walks that reach them. A point has the number of the first node that had its vector.
 */
export class PointTable {
  /** For each node that the build is through with. */
  readonly points: number[] = [];
  readonly #records: NodeRecords;
  readonly #pointsByHash = new Map<number, number>();
  /** The live nodes of each point that has stood for another node than its first. */
  readonly #shared = new Map<number, Set<number>>();

  constructor(records: NodeRecords) {
    this.#records = records;
  }

  get count(): number {
    return this.points.length;
  }

  /** A live point with this very vector, if there is one. */
  find(vector: Float32Array): number | undefined {
    const bytes = bytesOf(vector);
    const point = this.#pointsByHash.get(hashOf(bytes));
    if (point === undefined) return undefined;
    const [node] = this.nodesOf(point);
    const isEqual = node !== undefined && Buffer.compare(valueBytesOf(this.#records.recordOf(node)), bytes) === 0;
    return isEqual ? point : undefined;
  }

  /** Takes the next node, which is live. */
  add(point: number, vectorBytes: Uint8Array): void {
    const node = this.count;
    this.points.push(point);
    this.#pointsByHash.set(hashOf(vectorBytes), point);
    if (point !== node) this.#shared.set(point, (this.#shared.get(point) ?? new Set(this.nodesOf(point))).add(node));
  }

  /** Takes the next node, which is dead. */
  skip(): void {
    this.points.push(this.count);
  }

  /** Call it once the node's record is removed. Returns the node's point if that has no live node left. */
  remove(node: number): number | undefined {
    if (node >= this.count) return undefined;
    const point = this.points[node];
    this.#shared.get(point)?.delete(node);
    return this.isLive(point) ? undefined : point;
  }

  isLive(point: number): boolean {
    const [node] = this.nodesOf(point);
    return node !== undefined;
  }

  /** The live ones. */
  nodesOf(point: number): Iterable<number> {
    return this.#shared.get(point) ?? (this.#records.isLive(point) ? [point] : []);
  }
}

// Cut to what JavaScript engines hold without allocating.
function hashOf(bytes: Uint8Array): number {
  return crc32c(bytes, 0, bytes.length) >> 1;
}
