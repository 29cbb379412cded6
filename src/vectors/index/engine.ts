import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import type { SavedSections, Section, SidecarKind } from '../../kv/log/sidecar.js';

export interface BuildState {
  /** Whether it has a structure that spares a search the full scan, and so is worth saving. */
  isIndexed: boolean;
  /** How many nodes the background build is through with. */
  built: number;
  /** The work that saving it would keep, in nodes, where that is not `built`. */
  effort?: number;
  /** Whether the build waits for `hurry`. */
  isHeld?: boolean;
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
  /** For an engine that puts its build off until it is needed: now it is. */
  hurry?(): void;
  /** A hint that it will have this many nodes in all. */
  expect?(nodeCount: number): void;
  buildState(): BuildState;
  close(): void;
}

export interface EngineSaving {
  /** Slow work that a `freeze` would otherwise do at once. Called only before a save in the background. */
  prepare?(): Promise<void>;
  /** Keeps the sections of the returned state as they are until `thaw`. Nodes may be added and removed meanwhile. */
  freeze(): number[];
  thaw(): void;
  sections(state: number[], direction: 'save' | 'load'): Section[];
  /** Completes a load, with every node live. False if what was loaded makes no sense. */
  adopt(state: number[], file: LogFile, rest: SavedSections): boolean;
  /** For an engine that uses a saved index before it has checked all of it. */
  checkLoad?(waits: boolean): LoadCheck;
}

export type LoadCheck = 'intact' | 'running' | 'damaged';

/** The first records of a commit that this process has just made, described so that they need not be read back. */
export interface FreshRows<E extends Engine> {
  readonly count: number;
  /** The offset of the first. Each of the others starts where the one before it ends. */
  readonly start: number;
  readonly slots: Int32Array;
  readonly recordEnds: Float64Array;
  readonly hasPayload: Uint8Array;
  /** False if the engine cannot take them this way, and has added none. */
  addTo(engine: E, file: LogFile, first: number, end: number): boolean;
}

/** One kind of index of one store. */
export interface IndexPlan<E extends Engine> {
  readonly sidecar: SidecarKind;
  /** The settings that shape the index. One that was saved under others is not used. */
  readonly signature: string;
  /** For an engine whose `add` does all the work on the calling thread: how many fit in a short step. */
  readonly nodesPerStep?: number;
  /** Throws if the file is not a store that the plan fits, as a reader may find at its path. */
  checkFile(file: LogFile): void;
  createEngine(file: LogFile): E;
}
