import type { LogRecord } from '../../kv/format/record.js';
import type { LogFile } from '../../kv/log/log-file.js';
import type { ExternalSection } from '../../kv/log/sidecar.js';
import { type Addon, type FileHandle, type IndexHandle, runtimeInfo } from '../../native/addon.js';
import { GranaryError } from '../../runtime/errors.js';
import type { BuildState, EngineSaving } from '../index/engine.js';
import { METRICS, type VectorSettings } from '../settings.js';
import { valueBytesOf } from '../vector-record.js';
import type { Answers, DenseEngine, Query } from './dense-engine.js';

const Tier = { vectors: 0, codes: 1, graph: 2 } as const;
const StateField = { count: 0, encoded: 1, linked: 2, entry: 3, tier: 4 } as const;
// Fewer vectors than this are scanned in full about as fast as through their codes.
const LEAST_VECTORS_FOR_CODES = 256;

/** The addon's index: 8-bit codes, and a graph over them once the store is large enough. */
export class NativeEngine implements DenseEngine, EngineSaving {
  /** Whether it reads vectors in the store's file. If not, it holds a copy, and cannot be saved. */
  readonly readsInPlace: boolean;
  readonly #addon: Addon;
  readonly #settings: VectorSettings;
  readonly #index: IndexHandle;
  readonly #state = new Uint32Array(5);

  constructor(addon: Addon, settings: VectorSettings, file: LogFile) {
    const { dimensions, metric, m, efConstruction } = settings;
    this.readsInPlace = file.file.mapping !== undefined;
    this.#addon = addon;
    this.#settings = settings;
    this.#index = addon.createIndex(
      dimensions,
      METRICS.indexOf(metric),
      this.readsInPlace ? 0 : 1,
      m,
      efConstruction,
      runtimeInfo().threads,
    );
  }

  get saving(): EngineSaving | undefined {
    return this.readsInPlace ? this : undefined;
  }

  add({ file }: LogFile, record: LogRecord): void {
    const { dimensions } = this.#settings;
    if (!this.readsInPlace) this.#addon.addCopy(this.#index, valueBytesOf(record));
    else
      this.#addon.addFromFile(this.#index, file.mapping as FileHandle, record.offset + record.length - 4 * dimensions);
  }

  remove(node: number): void {
    this.#addon.removeNode(this.#index, node);
  }

  relocate({ file, state }: LogFile, recordEnds: Float64Array): void {
    const positions = recordEnds.map((end) => Math.max(0, end - 4 * this.#settings.dimensions));
    if (this.readsInPlace)
      this.#addon.relocateNodes(this.#index, file.mapping as FileHandle, state.committed.length, positions);
  }

  build(liveCount: number): void {
    const tier = liveCount >= LEAST_VECTORS_FOR_CODES ? Tier.codes : Tier.vectors;
    this.#addon.buildUpTo(this.#index, liveCount >= this.#settings.indexThreshold ? Tier.graph : tier);
  }

  buildState(): BuildState {
    const state = this.#state;
    if (!this.#addon.readState(this.#index, state)) {
      throw new GranaryError(
        'LIMIT_EXCEEDED',
        'The index build ran out of memory or threads. Searches still work, but slowly. Reopen the store.',
      );
    }
    const tier = state[StateField.tier];
    const field = [StateField.count, StateField.encoded, StateField.linked][tier];
    return { isIndexed: tier === Tier.graph, built: state[field] };
  }

  search({ vectors, count, k, ef, match }: Query, { counts, nodes, distances }: Answers): number {
    return this.#addon.search(
      this.#index,
      vectors,
      count,
      k,
      ef,
      match?.bits,
      match?.count ?? 0,
      counts,
      nodes,
      distances,
    );
  }

  close(): void {
    this.#addon.closeIndex(this.#index);
  }

  /** Holds the build still, so that the sections of the returned state can be read at leisure. Call `thaw` after. */
  freeze(): number[] {
    this.#addon.pauseBuild(this.#index);
    this.#addon.readState(this.#index, this.#state);
    return [...this.#state];
  }

  thaw(): void {
    this.#addon.resumeBuild(this.#index);
  }

  sections(savedState: number[], direction: 'save' | 'load'): ExternalSection[] {
    const [addon, index, state] = [this.#addon, this.#index, Uint32Array.from(savedState)];
    if (direction === 'load') addon.reserveNodes(index, state[StateField.count] + 1024);
    const copy = direction === 'save' ? addon.readSection : addon.writeSection;
    const sections: ExternalSection[] = [];
    for (let length; (length = addon.sectionBytes(index, state, sections.length)) >= 0;) {
      const section = sections.length;
      sections.push({ length, copy: (start, chunk) => copy(index, state, section, start, chunk) });
    }
    return sections;
  }

  /** Completes a load. False if what was loaded makes no sense. */
  adopt(savedState: number[], { file, state }: LogFile): boolean {
    return this.#addon.adoptSections(
      this.#index,
      Uint32Array.from(savedState),
      file.mapping as FileHandle,
      state.committed.length,
    );
  }
}
