// The codes and the graph, saved so that reopening does not rebuild them.
import type { LogFile } from '../../kv/log/log-file.js';
import { type DerivedIndex, loadSidecar, type SidecarKind, type Snapshot } from '../../kv/log/sidecar.js';
import type { StorageBackend } from '../../storage/backend.js';
import type { VectorSettings } from '../settings.js';
import { NativeEngine } from './native-engine.js';
import { createEngine, NodeSet } from './node-set.js';
import { NodeTable } from './node-table.js';

const KIND: SidecarKind = { suffix: '.graph.idx', version: 1 };
// Below these shares of new nodes, linking them again after the next opening is cheaper than saving the whole.
const STALE_SHARE_AT_CLOSE = 0.002;
const STALE_SHARE_WHILE_OPEN = 0.2;

interface Summary {
  nodeCount: number;
  engineState: number[];
  m: number;
  efConstruction: number;
}

export interface GraphOwner {
  readonly isLoaded: boolean;
  /** With every commit applied. */
  upToDate(): NodeSet;
  /** Until the returned function is called, the node set is not swapped for another. */
  pin(): () => void;
}

export class SavedGraph implements DerivedIndex {
  readonly kind = KIND;
  readonly #owner: GraphOwner;
  readonly #settings: VectorSettings;
  #saved: { nodes: WeakRef<NodeSet>; fileId: string; built: number } | undefined;

  constructor(owner: GraphOwner, settings: VectorSettings) {
    this.#owner = owner;
    this.#settings = settings;
  }

  /** The saved nodes, with those dead that the log has changed since. Newer vectors are for the caller to add. */
  load(backend: StorageBackend, file: LogFile): NodeSet | undefined {
    const settings = this.#settings;
    const engine = createEngine(settings, file);
    let found: { table: NodeTable; engineState: number[] } | undefined;
    const isLoaded =
      canBeSaved(engine) &&
      loadSidecar<Summary>(backend, file, KIND, ({ nodeCount, engineState, m, efConstruction }, position) => {
        if (
          m !== settings.m ||
          efConstruction !== settings.efConstruction ||
          position.length > file.state.committed.length
        )
          return undefined;
        found = { table: new NodeTable(nodeCount), engineState };
        return [found.table.rows, ...engine.sections(engineState, 'load')];
      });
    if (!isLoaded || !found || !engine.adopt(found.engineState, file)) {
      engine.close();
      return undefined;
    }
    const { table } = found;
    for (let node = 0; node < table.count; node++) {
      const slot = table.slotOf(node);
      if (file.keys.isLive(slot) && file.keys.offsetOf(slot) === table.offsetOf(node)) table.makeLive(node);
      else engine.remove(node);
    }
    const nodes = new NodeSet(settings, file, engine, table);
    this.#saved = { nodes: new WeakRef(nodes), fileId: file.header.fileId, built: engine.buildState().built };
    return nodes;
  }

  isWorthSaving(isClosing: boolean): boolean {
    if (!this.#owner.isLoaded) return false;
    const nodes = this.#owner.upToDate();
    const { hasGraph, built } = nodes.engine.buildState();
    if (!hasGraph || !canBeSaved(nodes.engine)) return false;
    const saved = this.#saved;
    const savedBuilt = saved?.nodes.deref() === nodes && saved.fileId === nodes.file.header.fileId ? saved.built : 0;
    if (isClosing) return built - savedBuilt > STALE_SHARE_AT_CLOSE * nodes.count;
    // Saving holds up the build, so it waits for most of the backlog to go.
    return built - savedBuilt > STALE_SHARE_WHILE_OPEN * nodes.count && built > 0.95 * nodes.count;
  }

  snapshot(): Snapshot<Summary> {
    const nodes = this.#owner.upToDate();
    const engine = nodes.engine as NativeEngine;
    const { built } = engine.buildState();
    const { m, efConstruction } = this.#settings;
    const unpin = this.#owner.pin();
    const engineState = engine.freeze();
    return {
      position: { ...nodes.file.state.committed },
      summary: { nodeCount: nodes.count, engineState, m, efConstruction },
      sections: [nodes.table.rows, ...engine.sections(engineState, 'save')],
      finish: (saved) => {
        engine.thaw();
        unpin();
        if (saved) this.#saved = { nodes: new WeakRef(nodes), fileId: nodes.file.header.fileId, built };
      },
    };
  }
}

function canBeSaved(engine: unknown): engine is NativeEngine {
  return engine instanceof NativeEngine && engine.readsInPlace;
}
