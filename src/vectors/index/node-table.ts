import { bytesOf } from '../../kv/format/cursor.js';
import { grown, onHugePages } from '../../native/large-array.js';

const ROW_BYTES = 16;
const HAS_PAYLOAD = 1 << 31;

/** Which record each node is, and which node each key's slot has now. */
export class NodeTable {
  count: number;
  liveCount = 0;
  // A node's row: its record's offset (f64), that record's length and payload flag (i32), and its key's slot (i32).
  #offsets: Float64Array;
  #fields: Int32Array;
  /** Node + 1. */
  #nodesBySlot = new Int32Array(64);

  /** With a count, the rows wait to be filled through `rows`, and none is live yet. */
  constructor(count: number = 0) {
    this.count = count;
    this.#offsets = onHugePages(new Float64Array(2 * (count + 64)));
    this.#fields = new Int32Array(this.#offsets.buffer);
  }

  /** Only `moveTo` changes a row, so this view can be read while nodes come and go. */
  get rows(): Uint8Array {
    return bytesOf(this.#fields).subarray(0, this.count * ROW_BYTES);
  }

  /** -1 if there is none. */
  nodeOf(slot: number): number {
    return slot >= 0 && slot < this.#nodesBySlot.length ? this.#nodesBySlot[slot] - 1 : -1;
  }

  slotOf(node: number): number {
    return this.#fields[4 * node + 3];
  }

  offsetOf(node: number): number {
    return this.#offsets[2 * node];
  }

  lengthOf(node: number): number {
    return this.#fields[4 * node + 2] & ~HAS_PAYLOAD;
  }

  hasPayload(node: number): boolean {
    return this.#fields[4 * node + 2] < 0;
  }

  isLive(node: number): boolean {
    return this.nodeOf(this.slotOf(node)) === node;
  }

  reserve(nodeCount: number, slotCount: number): void {
    if (slotCount > this.#nodesBySlot.length) this.#nodesBySlot = grown(this.#nodesBySlot, slotCount);
    if (2 * nodeCount <= this.#offsets.length) return;
    this.#fields = grown(this.#fields, 4 * nodeCount);
    this.#offsets = new Float64Array(this.#fields.buffer);
  }

  add(slot: number, offset: number, length: number, hasPayload: boolean): void {
    if (2 * this.count === this.#offsets.length) this.reserve(2 * this.count, 0);
    this.#fields[4 * this.count + 2] = hasPayload ? HAS_PAYLOAD : 0;
    this.moveTo(this.count, slot, offset, length);
    this.makeLive(this.count++);
  }

  /** Points a node at its record in another file. The slot -1 says that it has none there. */
  moveTo(node: number, slot: number, offset: number, length: number): void {
    this.#offsets[2 * node] = offset;
    this.#fields[4 * node + 2] = (this.#fields[4 * node + 2] & HAS_PAYLOAD) | length;
    this.#fields[4 * node + 3] = slot;
  }

  makeLive(node: number): void {
    const slot = this.slotOf(node);
    if (slot >= this.#nodesBySlot.length) this.#nodesBySlot = grown(this.#nodesBySlot, 2 * slot);
    this.#nodesBySlot[slot] = node + 1;
    this.liveCount++;
  }

  makeDead(node: number): void {
    this.#nodesBySlot[this.slotOf(node)] = 0;
    this.liveCount--;
  }

  makeAllDead(): void {
    this.#nodesBySlot.fill(0);
    this.liveCount = 0;
  }
}
