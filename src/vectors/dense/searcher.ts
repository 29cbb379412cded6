import { BAD_RECORD, corruptError } from '../../kv/format/damage.js';
import { runtimeInfo } from '../../native/addon.js';
import { intersect, type Match } from '../../query/filter-index.js';
import { inRow } from '../../runtime/errors.js';
import { checkBoolean, checkInteger, invalidArgument } from '../../runtime/options.js';
import type { Steps } from '../../runtime/task.js';
import type { VectorSettings } from '../settings.js';
import type { Metric, SearchHit, SearchOptions, VectorInput } from '../types.js';
import { Answers, type DenseNodes } from './dense-engine.js';
import { VectorChecker } from './vector-input.js';

export const SEARCH_OPTIONS: readonly string[] = ['k', 'ef', 'nprobe', 'filter', 'scoreThreshold', 'exact'];

const DEFAULT_K = 10;
const DEFAULT_EF = 64;
const MOST_EF = 2 ** 30;
const BATCH_STEP_MS = 4;

/** Turns callers' queries into the engine's, and its answers into hits. */
export class Searcher {
  /** Adds what a kind of store tells of each hit. */
  label: ((nodes: DenseNodes, hit: SearchHit) => void) | undefined;
  readonly #settings: VectorSettings;
  readonly #checker: VectorChecker;
  readonly #answers = new Answers();

  constructor(settings: VectorSettings) {
    this.#settings = settings;
    this.#checker = new VectorChecker(settings.dimensions, settings.metric);
  }

  /** Only among the nodes `within`, if that is given. */
  search(nodes: DenseNodes, query: VectorInput, options: SearchOptions, within?: Match): SearchHit[] {
    const k = this.#ask(nodes, this.#checker.load(query), 1, options, within);
    return k === 0 ? [] : this.#hits(nodes, 0, k, options.scoreThreshold);
  }

  /** Each step spreads some queries over all cores. `current` gives the store's nodes at that moment. */
  *searchBatch(
    current: () => DenseNodes,
    queries: VectorInput | readonly VectorInput[],
    options: SearchOptions,
  ): Steps<SearchHit[][]> {
    const { dimensions } = this.#settings;
    const rows = this.#checker.rowsOf(queries, 'the queries');
    const results: SearchHit[][] = [];
    const { threads } = runtimeInfo();
    let stepSize = threads;
    do {
      const startedAt = performance.now();
      const count = Math.min(stepSize, rows.count - results.length);
      const vectors = new Float32Array(count * dimensions);
      for (let query = 0; query < count; query++) {
        try {
          vectors.set(this.#checker.load(rows.at(results.length + query)), query * dimensions);
        } catch (error) {
          throw inRow(error, results.length + query);
        }
      }
      const nodes = current();
      const k = this.#ask(nodes, vectors, count, options);
      for (let query = 0; query < count; query++)
        results.push(k === 0 ? [] : this.#hits(nodes, query, k, options.scoreThreshold));
      stepSize = performance.now() - startedAt < BATCH_STEP_MS ? 2 * stepSize : Math.max(threads, stepSize >> 1);
      yield { done: results.length, total: rows.count };
    } while (results.length < rows.count);
    return results;
  }

  /** Returns how many places each query has in the answers. */
  #ask(nodes: DenseNodes, vectors: Float32Array, count: number, options: SearchOptions, within?: Match): number {
    const { filter, scoreThreshold, exact = false } = options;
    const wanted = checkInteger('k', options.k ?? DEFAULT_K, 0);
    // Recall falls as k nears the beam's width, so the default keeps a margin.
    const ef = Math.min(MOST_EF, checkInteger('ef', options.ef ?? Math.max(DEFAULT_EF, 2 * wanted), 1));
    if (scoreThreshold !== undefined && (typeof scoreThreshold !== 'number' || Number.isNaN(scoreThreshold))) {
      throw invalidArgument('scoreThreshold', 'a number', scoreThreshold);
    }
    if (exact !== false) checkBoolean('exact', exact);
    const nprobe = options.nprobe == null ? undefined : Math.min(MOST_EF, checkInteger('nprobe', options.nprobe, 1));
    const filtered = filter == null ? undefined : nodes.filters.match(filter);
    const match = filtered && within ? intersect(filtered, within) : (filtered ?? within);
    const k = Math.min(wanted, nodes.table.liveCount, match?.count ?? wanted);
    if (k === 0 || count === 0) return k;
    const query = { vectors, count, k, ef: exact ? 0 : ef, isTuned: options.ef != null, nprobe, match };
    const damaged = nodes.engine.search(query, this.#answers.reserve(count, k));
    if (damaged >= 0) throw corruptError(nodes.file.path, nodes.table.offsetOf(damaged), BAD_RECORD);
    return k;
  }

  #hits(nodes: DenseNodes, query: number, k: number, scoreThreshold: number = -Infinity): SearchHit[] {
    const answers = this.#answers;
    const { metric } = this.#settings;
    const hits: SearchHit[] = [];
    for (let place = query * k, end = place + answers.counts[query]; place < end; place++) {
      const node = answers.nodes[place];
      const distance = distanceOf(metric, answers.distances[place]);
      const score = scoreOf(metric, distance);
      if (score < scoreThreshold) break;
      const payload = nodes.payloadOf(node);
      hits.push({ id: nodes.idOf(node), distance, score, metadata: payload?.metadata, text: payload?.text });
      this.label?.(nodes, hits[hits.length - 1]);
    }
    return hits;
  }
}

function distanceOf(metric: Metric, engineDistance: number): number {
  if (metric === 'euclidean') return Math.sqrt(engineDistance);
  // Adding 0 turns -0 into 0.
  return metric === 'cosine' ? Math.min(2, engineDistance / 2) : engineDistance / 2 + 0;
}

function scoreOf(metric: Metric, distance: number): number {
  if (metric === 'euclidean') return 1 / (1 + distance);
  return metric === 'cosine' ? 1 - distance : 0 - distance;
}
