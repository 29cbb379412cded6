import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import type { Section, SidecarKind } from '../../kv/log/sidecar.js';

export interface BuildState {
  /** Whether it has a structure that spares a search the full scan, and so is worth saving. */
  isIndexed: boolean;
  /** How many nodes the background build is through with. */
  built: number;
}

/** An index over a store's entries. A node is one version of one entry; they are numbered in the order that they are added. */
export interface Engine {
  /** Undefined for an engine that cannot be saved. */
  readonly saving?: EngineSaving;
  add(file: LogFile, record: LogRecord): void;
  remove(node: number): void;
  /** Takes the offsets at which the live nodes' records end in a compacted file. */
  relocate(file: LogFile, recordEnds: Float64Array): void;
  /** Starts on the nodes added so far, in the background. */
  build(liveCount: number): void;
  buildState(): BuildState;
  close(): void;
}

export interface EngineSaving {
  /** Keeps the sections of the returned state as they are until `thaw`. Nodes may be added and removed meanwhile. */
  freeze(): number[];
  thaw(): void;
  sections(state: number[], direction: 'save' | 'load'): Section[];
  /** Completes a load, with every node live. False if what was loaded makes no sense. */
  adopt(state: number[], file: LogFile): boolean;
}

/** One kind of index of one store. */
export interface IndexPlan<E extends Engine> {
  readonly sidecar: SidecarKind;
  /** The settings that shape the index. One that was saved under others is not used. */
  readonly signature: string;
  /** Throws if the file is not a store that the plan fits, as a reader may find at its path. */
  checkFile(file: LogFile): void;
  createEngine(file: LogFile): E;
}
