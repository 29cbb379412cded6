import { userKey } from '../../kv/format/key.js';
import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import { FilterIndex, type Rows } from '../../query/filter-index.js';
import { hasPayload, type Payload, readMetadata, readPayload } from '../vector-record.js';
import type { Engine, FreshRows } from './engine.js';
import { NodeTable } from './node-table.js';

const ID_PAGE_BITS = 12;

/** A store's entries as the nodes of one engine. Nodes are only added; an overwritten or deleted one stays, dead. */
export class NodeSet<E extends Engine> implements Rows {
  readonly engine: E;
  readonly table: NodeTable;
  readonly filters: FilterIndex = new FilterIndex(this);
  file: LogFile;
  // Filled as nodes turn up in hits, in pages, so that the first hit of a large store need not make room for all.
  readonly #idPages: (string | undefined)[][] = [];

  constructor(file: LogFile, engine: E, table: NodeTable = new NodeTable()) {
    this.engine = engine;
    this.table = table;
    this.file = file;
  }

  get count(): number {
    return this.table.count;
  }

  /** How many nodes wait for the background build. */
  get pending(): number {
    return this.table.count - this.engine.buildState().built;
  }

  add(slot: number, record: LogRecord): void {
    this.engine.add(this.file, record);
    this.table.add(slot, record.offset, record.length, hasPayload(record));
  }

  /** Adds a range of the rows, in place of their slots' nodes. False if the engine has to read them after all. */
  addFresh(rows: FreshRows<E>, first: number, end: number): boolean {
    if (first === 0) this.#expect(this.count + rows.count + (rows.count >> 3) + 1);
    if (!rows.addTo(this.engine, this.file, first, end)) return false;
    const { slots, recordEnds, hasPayload } = rows;
    for (let row = first; row < end; row++) {
      const offset = row === 0 ? rows.start : recordEnds[row - 1];
      this.remove(slots[row]);
      this.table.add(slots[row], offset, recordEnds[row] - offset, hasPayload[row] === 1);
    }
    return true;
  }

  /** Kills the slot's node, if it has one. */
  remove(slot: number): void {
    const node = this.table.nodeOf(slot);
    if (node < 0) return;
    this.engine.remove(node);
    this.table.makeDead(node);
  }

  build(): void {
    this.engine.build(this.table.liveCount);
  }

  /** The id's live node, or -1. */
  find(id: string): number {
    return this.table.nodeOf(this.file.keys.find(userKey(id, 'id')));
  }

  recordOf(node: number): LogRecord {
    return this.file.read(this.table.offsetOf(node), this.table.lengthOf(node));
  }

  idOf(node: number): string {
    while (this.#idPages.length <= node >>> ID_PAGE_BITS) this.#idPages.push([]);
    const page = this.#idPages[node >>> ID_PAGE_BITS];
    if (page.length === 0) page.length = 1 << ID_PAGE_BITS;
    return (page[node & ((1 << ID_PAGE_BITS) - 1)] ??= this.file.keys.nameOf(this.table.slotOf(node)));
  }

  documentOf(node: number): unknown {
    return this.table.hasPayload(node) && this.table.isLive(node) ? readMetadata(this.recordOf(node)) : undefined;
  }

  /** Undefined for a node with neither metadata nor text. */
  payloadOf(node: number): Payload | undefined {
    return this.table.hasPayload(node) ? readPayload(this.recordOf(node)) : undefined;
  }

  /** Follows the nodes into the compacted form of their file. Those that were written again since then die. */
  relocate(file: LogFile): void {
    const { table } = this;
    const { keys, header } = file;
    const [slots, newSlots] = [new Int32Array(table.count), this.file.keys.slotsIn(keys)];
    for (let node = 0; node < table.count; node++) {
      slots[node] = table.isLive(node) ? newSlots[table.slotOf(node)] : -1;
    }
    table.makeAllDead();
    const recordEnds = new Float64Array(table.count);
    for (let node = 0; node < slots.length; node++) {
      const slot = slots[node];
      if (keys.isLive(slot) && keys.offsetOf(slot) < header.baseLength) {
        table.moveTo(node, slot, keys.offsetOf(slot), keys.lengthOf(slot));
        table.makeLive(node);
        recordEnds[node] = keys.offsetOf(slot) + keys.lengthOf(slot);
      } else {
        table.moveTo(node, -1, 0, 0);
        this.engine.remove(node);
      }
    }
    this.engine.relocate(file, recordEnds);
    this.file = file;
  }

  // With some room to spare, or the next insert would copy it all. Small batches are left to grow the arrays by doubling.
  #expect(nodeCount: number): void {
    if (nodeCount < 2 * this.count) return;
    this.table.reserve(nodeCount, this.file.keys.slotCount);
    this.engine.expect?.(nodeCount);
  }
}
