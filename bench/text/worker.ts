import { readFileSync } from 'node:fs';
import { scratchFolder, seconds, serve } from '../contender.js';
import type { Corpus, QuerySet } from './corpus.js';
import { ENGINES } from './engines.js';

let searches: Record<QuerySet, (() => { id: string }[])[]>;

const methods = {
  async build(engineName: string, corpusPath: string): Promise<number> {
    const { texts, queries } = JSON.parse(readFileSync(corpusPath, 'utf8')) as Corpus;
    const engine = ENGINES[engineName](texts, scratchFolder());
    const buildSeconds = await seconds(() => engine.build());
    searches = { sentences: queries.sentences.map(engine.prepare), keywords: queries.keywords.map(engine.prepare) };
    return buildSeconds;
  },

  /** The rows that the first queries find. */
  answers(set: QuerySet, count: number): number[][] {
    return searches[set].slice(0, count).map((search) => search().map((hit) => Number(hit.id)));
  },

  /** Queries a second, over the first queries. */
  async time(set: QuerySet, count: number): Promise<number> {
    const chosen = searches[set].slice(0, count);
    return chosen.length / (await seconds(() => chosen.forEach((search) => search())));
  },
};

export type TextWorker = typeof methods;
serve(methods);
