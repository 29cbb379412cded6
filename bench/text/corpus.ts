import { readGlosses } from '../data/glosses.js';

export const K = 10;
const QUERY_COUNT = 1000;
const KEYWORD_COUNT = 3;

export type QuerySet = 'sentences' | 'keywords';

export interface Corpus {
  texts: string[];
  queries: Record<QuerySet, string[]>;
}

/** The glosses are ASCII, where every engine here can be made to agree on what a word is. */
export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[a-z0-9]+/g) ?? [];
}

/** The queries are held-out glosses: whole, and cut down to their first three words of over three letters. */
export function readCorpus(): Corpus {
  const glosses = readGlosses();
  const sentences = glosses.slice(0, QUERY_COUNT);
  const keywords = sentences
    .map((sentence) => wordsOf(sentence).filter((word) => word.length > 3))
    .filter((words) => words.length > 0)
    .map((words) => words.slice(0, KEYWORD_COUNT).join(' '));
  return { texts: glosses.slice(QUERY_COUNT), queries: { sentences, keywords } };
}
