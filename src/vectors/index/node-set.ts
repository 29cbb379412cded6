import { BAD_RECORD, corruptError } from '../../kv/format/damage.js';
import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import { nativeAddon } from '../../native/addon.js';
import { FilterIndex, type Rows } from '../../query/filter-index.js';
import type { VectorSettings } from '../settings.js';
import { hasPayload, readMetadata } from '../vector-record.js';
import type { Answers, Engine, Query } from './engine.js';
import { NativeEngine } from './native-engine.js';
import { NodeTable } from './node-table.js';
import { PortableEngine } from './portable-engine.js';

export function createEngine(settings: VectorSettings, file: LogFile): Engine {
  const addon = nativeAddon();
  return addon ? new NativeEngine(addon, settings, file) : new PortableEngine(settings);
}

/** A store's vectors as the nodes of one engine. Nodes are only added; an overwritten or deleted one stays, dead. */
export class NodeSet implements Rows {
  readonly engine: Engine;
  readonly table: NodeTable;
  readonly filters: FilterIndex = new FilterIndex(this);
  file: LogFile;
  readonly #dimensions: number;
  // Filled as nodes turn up in hits.
  #ids: (string | undefined)[] = [];

  constructor(
    settings: VectorSettings,
    file: LogFile,
    engine: Engine = createEngine(settings, file),
    table: NodeTable = new NodeTable(),
  ) {
    this.engine = engine;
    this.table = table;
    this.file = file;
    this.#dimensions = settings.dimensions;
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
    this.table.add(slot, record.offset, record.length, hasPayload(record, this.#dimensions));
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

  recordOf(node: number): LogRecord {
    return this.file.read(this.table.offsetOf(node), this.table.lengthOf(node));
  }

  idOf(node: number): string {
    if (node >= this.#ids.length) this.#ids.length = this.table.count;
    return (this.#ids[node] ??= this.file.keys.nameOf(this.table.slotOf(node)));
  }

  documentOf(node: number): unknown {
    return this.table.hasPayload(node) && this.table.isLive(node) ? readMetadata(this.recordOf(node)) : undefined;
  }

  search(query: Query, answers: Answers): void {
    const damaged = this.engine.search(query, answers.reserve(query.count, query.k));
    if (damaged >= 0) throw corruptError(this.file.path, this.table.offsetOf(damaged), BAD_RECORD);
  }

  /** Follows the nodes into the compacted form of their file. Those that were written again since then die. */
  relocate(file: LogFile): void {
    const { table } = this;
    const { keys, header } = file;
    const slots = new Int32Array(table.count);
    for (let node = 0; node < table.count; node++) {
      slots[node] = table.isLive(node) ? keys.find(this.file.keys.keyOf(table.slotOf(node))) : -1;
    }
    table.makeAllDead();
    const positions = new Float64Array(table.count);
    slots.forEach((slot, node) => {
      if (keys.isLive(slot) && keys.offsetOf(slot) < header.baseLength) {
        table.moveTo(node, slot, keys.offsetOf(slot), keys.lengthOf(slot));
        table.makeLive(node);
        positions[node] = keys.offsetOf(slot) + keys.lengthOf(slot) - 4 * this.#dimensions;
      } else {
        table.moveTo(node, -1, 0, 0);
        this.engine.remove(node);
      }
    });
    this.engine.relocate(file, positions);
    this.file = file;
  }
}
