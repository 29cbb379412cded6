// An engine's nodes, saved so that reopening does not rebuild them.
import type { LogFile } from '../../kv/log/log-file.js';
import type { LogPosition } from '../../kv/log/log-state.js';
import {
  type DerivedIndex,
  loadSidecar,
  type SavedSections,
  type Section,
  type SidecarKind,
  type Snapshot,
} from '../../kv/log/sidecar.js';
import type { Steps } from '../../runtime/task.js';
import type { StorageBackend } from '../../storage/backend.js';
import type { BuildState, Engine, EngineSaving, IndexPlan } from './engine.js';
import { NodeSet } from './node-set.js';
import { NodeTable } from './node-table.js';

// Below these shares of new nodes, linking them again after the next opening is cheaper than saving the whole.
const STALE_SHARE_AT_CLOSE = 0.002;
const STALE_SHARE_WHILE_OPEN = 0.2;

interface Summary {
  nodeCount: number;
  engineState: number[];
  signature: string;
}

export interface IndexOwner<E extends Engine> {
  readonly isLoaded: boolean;
  /** With every commit applied. */
  upToDate(): NodeSet<E>;
  /** Until the returned function is called, the node set is not swapped for another. */
  pin(): () => void;
}

export class SavedIndex<E extends Engine> implements DerivedIndex {
  readonly kind: SidecarKind;
  /** While set, it is saved as readily as at close. */
  isWantedNow = false;
  readonly #owner: IndexOwner<E>;
  readonly #plan: IndexPlan<E>;
  #saved: { nodes: WeakRef<NodeSet<E>>; fileId: string; effort: number } | undefined;

  constructor(owner: IndexOwner<E>, plan: IndexPlan<E>) {
    this.#owner = owner;
    this.#plan = plan;
    this.kind = plan.sidecar;
  }

  /** The saved nodes, with those dead that the log has changed since. Newer entries are for the caller to add. */
  load(backend: StorageBackend, file: LogFile): NodeSet<E> | undefined {
    const engine = this.#plan.createEngine(file);
    const { saving } = engine;
    let found: { table: NodeTable; engineState: number[] } | undefined;
    const prepare = ({ nodeCount, engineState, signature }: Summary, position: LogPosition): Section[] | undefined => {
      if (!saving || signature !== this.#plan.signature || position.length > file.state.committed.length)
        return undefined;
      found = { table: new NodeTable(nodeCount), engineState };
      return [found.table.rows, ...saving.sections(engineState, 'load')];
    };
    const adopt = (rest: SavedSections): boolean => Boolean(found && saving?.adopt(found.engineState, file, rest));
    if (!saving || !loadSidecar(backend, file, this.kind, prepare, adopt) || !found) {
      engine.close();
      return undefined;
    }
    const { table } = found;
    table.reserve(0, file.keys.slotCount);
    for (let node = 0; node < table.count; node++) {
      const slot = table.slotOf(node);
      if (file.keys.isLive(slot) && file.keys.offsetOf(slot) === table.offsetOf(node)) table.makeLive(node);
      else engine.remove(node);
    }
    const nodes = new NodeSet(file, engine, table);
    this.#saved = { nodes: new WeakRef(nodes), fileId: file.header.fileId, effort: effortOf(engine.buildState()) };
    return nodes;
  }

  isWorthSaving(isClosing: boolean): boolean {
    if (!this.#owner.isLoaded) return false;
    const nodes = this.#owner.upToDate();
    const state = nodes.engine.buildState();
    const { saving } = nodes.engine;
    if (!state.isIndexed || !saving) return false;
    const saved = this.#saved;
    const isOfSaved = saved?.nodes.deref() === nodes && saved.fileId === nodes.file.header.fileId;
    const unsavedShare = (effortOf(state) - (isOfSaved ? saved.effort : 0)) / nodes.count;
    const isDue = isClosing || this.isWantedNow;
    // Saving holds up the build, so it waits for most of the backlog to go.
    const isStale = isDue
      ? unsavedShare > STALE_SHARE_AT_CLOSE
      : unsavedShare > STALE_SHARE_WHILE_OPEN && state.built > 0.95 * nodes.count;
    // Unchecked bytes must never get a fresh checksum.
    return isStale && (saving.checkLoad?.(isClosing) ?? 'intact') === 'intact';
  }

  *prepare(): Steps<void> {
    const prepared = this.isWorthSaving(false) && this.#owner.upToDate().engine.saving?.prepare?.();
    if (prepared) yield prepared;
  }

  snapshot(): Snapshot<Summary> {
    const nodes = this.#owner.upToDate();
    const saving = nodes.engine.saving as EngineSaving;
    const effort = effortOf(nodes.engine.buildState());
    const unpin = this.#owner.pin();
    const engineState = saving.freeze();
    return {
      position: { ...nodes.file.state.committed },
      summary: { nodeCount: nodes.count, engineState, signature: this.#plan.signature },
      sections: [nodes.table.rows, ...saving.sections(engineState, 'save')],
      finish: (saved) => {
        saving.thaw();
        unpin();
        if (saved) this.#saved = { nodes: new WeakRef(nodes), fileId: nodes.file.header.fileId, effort };
      },
    };
  }
}

function effortOf({ effort, built }: BuildState): number {
  return effort ?? built;
}
