import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Contender, scratchFolder } from '../contender.js';
import { median, printTable, printTarget, rate } from '../report.js';
import { type Corpus, type QuerySet, readCorpus } from './corpus.js';
import { ExhaustiveScorer } from './exhaustive.js';
import { bm25Weights, tfIdfWeights, type Weights } from './weights.js';
import type { TextWorker } from './worker.js';

const QUERY_SETS: QuerySet[] = ['sentences', 'keywords'];
const ROUNDS = 5;
const PROBE_QUERIES = 20;
// A slow peer answers only as many of the queries as fit in a turn.
const MOST_TURN_SECONDS = 0.3;

interface Contest {
  title: string;
  weigh(texts: string[]): Weights;
  ours: string;
  peers: string[];
}

const CONTESTS: Contest[] = [
  {
    title: 'BM25',
    weigh: bm25Weights,
    ours: 'granary searchText',
    peers: ['bm25s, numba', 'bm25s, numba, stop words dropped', 'bm25s, numpy', 'zvec full-text'],
  },
  {
    title: 'Sparse TF-IDF vectors',
    weigh: tfIdfWeights,
    ours: 'granary SparseVectorStore',
    peers: ['exhaustive inverted index, TypeScript', 'zvec sparse, flat'],
  },
];

interface Entry {
  contender: Contender<TextWorker>;
  buildSeconds: number;
}

interface Outcome {
  /** The share of queries whose top ten is the exhaustive scorer's. */
  agreement: number;
  queriesPerSecond: number;
}

/** Full-text search and sparse vectors on the WordNet glosses, on one thread. */
export async function runTextSuite(peers: RegExp): Promise<void> {
  const corpus = readCorpus();
  const corpusPath = join(scratchFolder(), 'corpus.json');
  writeFileSync(corpusPath, JSON.stringify(corpus));
  for (const contest of CONTESTS) {
    const entries: Entry[] = [];
    for (const name of [contest.ours, ...contest.peers.filter((peer) => peers.test(peer))]) {
      console.error(`Building ${name}`);
      const script = new URL(name.startsWith('bm25s') ? 'bm25s_worker.py' : 'worker.ts', import.meta.url);
      const contender = new Contender<TextWorker>(name, script);
      entries.push({ contender, buildSeconds: await contender.call('build', name, corpusPath) });
    }
    await runContest(contest, corpus, entries);
    await Promise.all(entries.map(({ contender }) => contender.stop()));
  }
}

async function runContest({ title, weigh }: Contest, corpus: Corpus, entries: Entry[]): Promise<void> {
  const weights = weigh(corpus.texts);
  const scorer = new ExhaustiveScorer(weights.rows);
  const outcomes: Outcome[][] = [];
  for (const set of QUERY_SETS) {
    const judge = (query: number, answers: number[][]): boolean[] =>
      scorer.judge(weights.ofQuery(corpus.queries[set][query]), answers);
    outcomes.push(await measure(entries, set, corpus.queries[set].length, judge));
  }
  printTable(
    `${title}: ${corpus.texts.length.toLocaleString('en-US')} glosses`,
    ['Engine', ...QUERY_SETS.flatMap((set) => [`Queries/s, ${set}`, 'Same top 10']), 'Ingest and build, s'],
    entries.map(({ contender, buildSeconds }, entry) => [
      contender.name,
      ...outcomes.flatMap((all) => [rate(all[entry].queriesPerSecond), all[entry].agreement.toFixed(3)]),
      buildSeconds.toFixed(1),
    ]),
  );
  outcomes.forEach(([ours, ...peers], set) => {
    const name = `${title}, ${QUERY_SETS[set]}`;
    printTarget(`${name}: the exhaustive scorer's top 10`, ours.agreement, 1, '');
    const fastest = Math.max(...peers.map((peer) => peer.queriesPerSecond));
    if (peers.length > 0) printTarget(`${name}: against the fastest peer`, ours.queriesPerSecond / fastest, 1);
  });
}

async function measure(
  entries: Entry[],
  set: QuerySet,
  queryCount: number,
  judge: (query: number, answers: number[][]) => boolean[],
): Promise<Outcome[]> {
  const lanes: { contender: Contender<TextWorker>; answers: number[][]; rates: number[]; right: number }[] = [];
  for (const { contender } of entries) {
    await contender.call('time', set, PROBE_QUERIES);
    const fitting = Math.ceil(MOST_TURN_SECONDS * (await contender.call('time', set, PROBE_QUERIES)));
    // Ours comes first, and is judged on every query.
    const count = lanes.length === 0 ? queryCount : Math.max(PROBE_QUERIES, fitting);
    lanes.push({ contender, answers: await contender.call('answers', set, count), rates: [], right: 0 });
  }
  // Taking turns spreads the machine's slow moments over everyone.
  for (let round = 0; round < ROUNDS; round++)
    for (const { contender, answers, rates } of lanes) rates.push(await contender.call('time', set, answers.length));
  for (let query = 0; query < queryCount; query++) {
    const asked = lanes.filter(({ answers }) => query < answers.length);
    const verdicts = judge(
      query,
      asked.map(({ answers }) => answers[query]),
    );
    asked.forEach((lane, at) => (lane.right += Number(verdicts[at])));
  }
  return lanes.map(({ answers, rates, right }) => ({
    agreement: right / answers.length,
    queriesPerSecond: median(rates),
  }));
}
