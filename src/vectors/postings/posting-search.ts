import { checkInteger, invalidArgument } from '../../runtime/options.js';
import type { NodeSet } from '../index/node-set.js';
import type { SearchHit, SearchOptions } from '../types.js';
import type { PostingEngine, TermSink } from './posting-engine.js';
import type { Ranking } from './posting-lists.js';
import { withRoomFor } from './term-bag.js';

export const POSTING_SEARCH_OPTIONS: readonly string[] = ['k', 'filter', 'scoreThreshold'];
export const DEFAULT_K = 10;

const ranking: Ranking = { nodes: new Uint32Array(64), scores: new Float32Array(64) };

/** The entries that score highest on the terms that `readQuery` gives. */
export function searchPostings(
  nodes: NodeSet<PostingEngine>,
  readQuery: (sink: TermSink) => void,
  options: Pick<SearchOptions, 'k' | 'filter' | 'scoreThreshold'>,
): SearchHit[] {
  const wanted = checkInteger('k', options.k ?? DEFAULT_K, 0);
  const leastScore = leastScoreOf(options);
  const match = options.filter == null ? undefined : nodes.filters.match(options.filter);
  const k = Math.min(wanted, nodes.table.liveCount, match?.count ?? wanted);
  ranking.nodes = withRoomFor(k, ranking.nodes);
  ranking.scores = withRoomFor(k, ranking.scores);
  const count = nodes.engine.search(readQuery, k, match?.bits, ranking);
  const hits: SearchHit[] = [];
  for (let place = 0; place < count && ranking.scores[place] >= leastScore; place++) {
    const node = ranking.nodes[place];
    // Adding 0 turns -0 into 0.
    const score = ranking.scores[place] + 0;
    const payload = nodes.payloadOf(node);
    hits.push({ id: nodes.idOf(node), distance: 0 - score, score, metadata: payload?.metadata, text: payload?.text });
  }
  return hits;
}

export function leastScoreOf({ scoreThreshold = -Infinity }: { scoreThreshold?: number }): number {
  if (typeof scoreThreshold === 'number' && !Number.isNaN(scoreThreshold)) return scoreThreshold;
  throw invalidArgument('scoreThreshold', 'a number', scoreThreshold);
}
