import type { LogFile } from '../../kv/log/log-file.js';
import type { Log, LogListener } from '../../kv/log/log.js';
import { readSystemValue } from '../../kv/system-values.js';
import { delay, type Steps } from '../../runtime/task.js';
import { checkAgreement, SETTINGS_NAME, type VectorSettings } from '../settings.js';
import { NodeSet } from './node-set.js';
import { Rebuild } from './rebuild.js';
import { type GraphOwner, SavedGraph } from './saved-graph.js';

const NODES_PER_STEP = 256;
// Each write takes a rebuild this much further, so that one finishes even if the event loop never turns.
const REBUILT_NODES_PER_WRITE = 8;
const TICK_MS = 20;
const TICK_WORK_MS = 5;

/** Keeps a store's node set in step with its log: through commits, compactions, rebuilds and saves. */
export class Indexer implements LogListener, GraphOwner {
  readonly #log: Log;
  readonly #settings: VectorSettings;
  readonly #saved: SavedGraph;
  /** Undefined after a reader has found another store at its path, until the next use. */
  #nodes: NodeSet | undefined;
  #rebuild: Rebuild | undefined;
  #rebuildHasFailed = false;
  #pins = 0;
  /** Slots that commits have changed, not yet applied. */
  #backlog: number[] = [];
  #applied = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(log: Log, settings: VectorSettings) {
    this.#log = log;
    this.#settings = settings;
    this.#saved = new SavedGraph(this, settings);
    log.listen(this);
    log.saver.add(this.#saved);
  }

  get isLoaded(): boolean {
    return this.#nodes !== undefined;
  }

  upToDate(): NodeSet {
    const nodes = this.#nodes ?? this.#load();
    if (this.#backlog.length === 0) return nodes;
    this.#apply(nodes, Infinity);
    return this.#nodes as NodeSet;
  }

  /** `upToDate` in steps, for after a large commit. */
  *catchUp(): Steps<void> {
    while (this.#nodes && this.#backlog.length > 0) yield void this.#apply(this.#nodes, NODES_PER_STEP);
  }

  /** Ends when all that was written before it started is in the index. */
  *waitForBuild(): Steps<void> {
    yield* this.#log.betweenCommits();
    this.#log.forReading();
    yield* this.catchUp();
    while (this.#rebuild) {
      const { nodes, isCopying } = this.#rebuild;
      yield { done: nodes.count - nodes.pending, total: Math.max(nodes.count, this.upToDate().table.liveCount) };
      if (!isCopying) yield delay(1);
      this.#advanceRebuild(NODES_PER_STEP);
    }
    const nodes = this.upToDate();
    const total = nodes.count;
    for (let done; nodes === this.#nodes && (done = nodes.engine.buildState().built) < total;) {
      yield { done, total };
      yield delay(total - done > 2000 ? 10 : 1);
    }
    yield { done: total, total };
  }

  pin(): () => void {
    this.#pins++;
    return () => void this.#pins--;
  }

  onCommit(slot: number): void {
    this.#backlog.push(slot);
  }

  onReplace(old: LogFile, isSameState: boolean): void {
    const file = this.#log.current;
    try {
      if (!isSameState || !this.#nodes || Boolean(old.file.mapping) !== Boolean(file.file.mapping)) return this.close();
      const nodes = this.upToDate();
      nodes.relocate(file);
      this.#rebuild?.relocate(file);
      this.#queueMissing(nodes);
    } catch {
      // The next use loads the new file from the start, and reports what is wrong with it.
      this.close();
    }
  }

  /** Frees the engines. */
  close(): void {
    clearTimeout(this.#timer);
    this.#rebuild?.nodes.engine.close();
    this.#nodes?.engine.close();
    this.#timer = this.#rebuild = this.#nodes = undefined;
  }

  #load(): NodeSet {
    const { backend, current: file } = this.#log;
    checkAgreement(file.path, readSystemValue(file, SETTINGS_NAME) ?? {}, this.#settings);
    const nodes = (this.#nodes = this.#saved.load(backend, file) ?? new NodeSet(this.#settings, file));
    this.#backlog = [];
    this.#applied = 0;
    this.#queueMissing(nodes);
    this.#apply(nodes, Infinity);
    return this.#nodes;
  }

  #queueMissing({ file: { keys }, table }: NodeSet): void {
    if (table.liveCount === keys.liveCount) return;
    for (let slot = 0; slot < keys.slotCount; slot++)
      if (keys.isLive(slot) && table.nodeOf(slot) < 0) this.#backlog.push(slot);
  }

  #apply(nodes: NodeSet, most: number): void {
    const { file, table } = nodes;
    const start = this.#applied;
    for (const end = Math.min(this.#backlog.length, start + most); this.#applied < end; this.#applied++) {
      const slot = this.#backlog[this.#applied];
      const node = table.nodeOf(slot);
      if (file.keys.isSystem(slot) || (node >= 0 && table.offsetOf(node) === file.keys.offsetOf(slot))) continue;
      nodes.remove(slot);
      this.#rebuild?.nodes.remove(slot);
      if (file.keys.isLive(slot)) nodes.add(slot, file.readSlot(slot));
    }
    const appliedNow = this.#applied - start;
    if (this.#applied < this.#backlog.length) return;
    this.#backlog = [];
    this.#applied = 0;
    nodes.build();
    if (!this.#rebuild && !this.#rebuildHasFailed && Rebuild.isDue(nodes))
      this.#rebuild = new Rebuild(nodes, this.#settings);
    this.#advanceRebuild(appliedNow * REBUILT_NODES_PER_WRITE);
    this.#keepTicking();
  }

  #advanceRebuild(nodeCount: number): void {
    const rebuild = this.#rebuild;
    if (!rebuild) return;
    try {
      rebuild.advance(nodeCount);
      if (this.#pins > 0 || !rebuild.isReady) return;
      this.#nodes?.engine.close();
      this.#nodes = rebuild.nodes;
    } catch {
      // The nodes in use are still right, and a read that meets the same damage reports it.
      rebuild.nodes.engine.close();
      this.#rebuildHasFailed = true;
    }
    this.#rebuild = undefined;
  }

  #keepTicking(): void {
    this.#timer ??= setTimeout(() => this.#tick(), TICK_MS).unref();
  }

  /** Moves a rebuild along, and has the index saved once the build is through. */
  #tick(): void {
    this.#timer = undefined;
    const deadline = performance.now() + TICK_WORK_MS;
    do this.#advanceRebuild(NODES_PER_STEP);
    while (this.#rebuild?.isCopying && performance.now() < deadline);
    try {
      if (this.#rebuild || this.#nodes?.pending) this.#keepTicking();
      else this.#log.saver.schedule();
    } catch {
      // The build has stopped. `buildIndex` and `stats` say why.
    }
  }
}
