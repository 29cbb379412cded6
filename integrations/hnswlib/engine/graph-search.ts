import { hasBit, type Match } from '../../../src/query/filter-index.js';
import { Answers, type DenseEngine, type Query } from '../../../src/vectors/dense/dense-engine.js';
import type { Linker } from './linker.js';
import type { PointTable } from './point-table.js';

// About how many nodes a scan gets through in the time that a walk spends on each place of its beam.
const SCANNED_PER_BEAM_PLACE = 16;
// With a filter, hnswlib calls into JavaScript for the points on its way.
const FILTERED_WALK_COST = 4;

/**
 * The graph only proposes. The scanner ranks its proposals along with the nodes that are not linked yet, so
 * distances come from the stored vectors and a write is found at once.
 */
export class GraphSearch {
  readonly #scanner: DenseEngine;
  readonly #ranked = new Answers();

  constructor(scanner: DenseEngine) {
    this.#scanner = scanner;
  }

  /** Returns a node whose vector is damaged in the file, or -1. */
  run(linker: Linker | undefined, nodeCount: number, query: Query, answers: Answers): number {
    if (!linker || !isWalkWorthwhile(query, linker.table.count, nodeCount))
      return this.#scanner.search({ ...query, ef: 0 }, answers);
    const { vectors, count, k, match } = query;
    const dimensions = vectors.length / count;
    const unlinked = unlinkedMatches(linker.table.count, nodeCount, match);
    const ranked = this.#ranked.reserve(1, k);
    for (let row = 0; row < count; row++) {
      const vector = vectors.subarray(row * dimensions, (row + 1) * dimensions);
      const proposed = propose(linker, vector, query);
      for (const node of proposed) flipBit(unlinked.bits, node);
      // A walk can end with too few, as when deletions have cut a part of the graph off.
      const candidates = proposed.length < k ? match : { bits: unlinked.bits, count: unlinked.count + proposed.length };
      const damaged = this.#scanner.search({ ...query, vectors: vector, count: 1, ef: 0, match: candidates }, ranked);
      if (damaged >= 0) return damaged;
      for (const node of proposed) flipBit(unlinked.bits, node);
      answers.counts[row] = ranked.counts[0];
      answers.nodes.set(ranked.nodes.subarray(0, k), row * k);
      answers.distances.set(ranked.distances.subarray(0, k), row * k);
    }
    return -1;
  }
}

/** The fewer nodes match, the further a walk must go to fill its beam, and the less there is to scan. */
function isWalkWorthwhile({ k, ef, match }: Query, linkedCount: number, nodeCount: number): boolean {
  if (ef === 0) return false;
  const share = (match?.count ?? nodeCount) / nodeCount;
  const walkCost = (SCANNED_PER_BEAM_PLACE * (match ? FILTERED_WALK_COST : 1) * Math.max(k, ef)) / share;
  return walkCost < share * linkedCount;
}

/** Live nodes that match, each once. */
function propose({ graph, table }: Linker, vector: Float32Array, { k, ef, match }: Query): number[] {
  const accepts = match && ((point: number) => matchesAt(table, point, match, 1).length > 0);
  return graph.nearest(vector, k, ef, accepts).flatMap((point) => matchesAt(table, point, match, k));
}

function matchesAt(table: PointTable, point: number, match: Match | undefined, most: number): number[] {
  const nodes: number[] = [];
  for (const node of table.nodesOf(point)) if ((!match || hasBit(match.bits, node)) && nodes.push(node) === most) break;
  return nodes;
}

function unlinkedMatches(linkedCount: number, nodeCount: number, match: Match | undefined): Match {
  const unlinked = { bits: new Uint32Array(Math.ceil(nodeCount / 32)), count: 0 };
  for (let node = linkedCount; node < nodeCount; node++) {
    if (match && !hasBit(match.bits, node)) continue;
    flipBit(unlinked.bits, node);
    unlinked.count++;
  }
  return unlinked;
}

function flipBit(bits: Uint32Array, node: number): void {
  bits[node >>> 5] ^= 1 << (node & 31);
}
