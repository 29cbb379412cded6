import type { Engine } from './engine.js';
import { NodeSet } from './node-set.js';

const LEAST_DEAD_NODES = 512;
const READY_BACKLOG = 256;

/**
 * A fresh node set that grows beside the one in use, and takes over once it has caught up. That clears out dead
 * nodes, gives the graph the quality of a new one, and fits the codes to the data as it is now.
 */
export class Rebuild<E extends Engine> {
  readonly nodes: NodeSet<E>;
  readonly #source: NodeSet<E>;
  #copied = 0;

  constructor(source: NodeSet<E>, engine: E) {
    this.#source = source;
    this.nodes = new NodeSet(source.file, engine);
  }

  /** Once a third of the nodes are dead, so that each deletion pays for at most two new links. */
  static isDue({ table }: NodeSet<Engine>): boolean {
    const dead = table.count - table.liveCount;
    return dead >= LEAST_DEAD_NODES && 2 * dead >= table.liveCount;
  }

  get isCopying(): boolean {
    return this.#copied < this.#source.count;
  }

  get isReady(): boolean {
    return !this.isCopying && this.nodes.pending <= this.#source.pending + READY_BACKLOG;
  }

  /** Goes on through up to this many of the source's nodes. */
  advance(nodeCount: number): void {
    const source = this.#source;
    const end = Math.min(source.count, this.#copied + nodeCount);
    for (; this.#copied < end; this.#copied++) {
      if (source.table.isLive(this.#copied))
        this.nodes.add(source.table.slotOf(this.#copied), source.recordOf(this.#copied));
    }
    if (this.isCopying) return;
    this.nodes.build();
    this.nodes.engine.hurry?.();
  }
}
