import { checkInteger, invalidArgument } from '../../src/runtime/options.js';
import { checkTaskOptions, type TaskOptions } from '../../src/runtime/task.js';
import type { HubOptions } from './hub.js';
import { resolveModel } from './model-folder.js';
import { type ModelOutput, ModelSession, type TokenRow } from './model-session.js';
import { loadPeers } from './peers.js';
import { PairTemplate } from './token-pairs.js';
import {
  checkInferenceOptions,
  checkTexts,
  checkTruncation,
  type InferenceOptions,
  type LengthLimit,
  type LengthOptions,
  reportingCuts,
} from './truncation.js';

export const DEFAULT_RERANKER = 'cross-encoder/ms-marco-MiniLM-L6-v2';

export interface RerankerOptions extends HubOptions, LengthOptions {}

export interface RerankOptions extends InferenceOptions {
  /** How many hits to return. Default: all. */
  k?: number;
}

/**
 * Orders search hits with a cross-encoder, which reads the question and each text together.
 *
 * @example
 * const reranker = await OnnxReranker.load();
 * const best = await reranker.rerank(text, store.searchHybrid({ vector, text }, { k: 50 }), { k: 5 });
 */
export class OnnxReranker {
  /** The hub name, or the absolute path of a local folder. */
  readonly model: string;
  /** For the question and one text together. */
  readonly maxTokens: number;
  readonly #session: ModelSession;
  readonly #template: PairTemplate;
  readonly #limit: LengthLimit;

  private constructor(session: ModelSession, template: PairTemplate, limit: LengthLimit) {
    this.model = limit.model;
    this.maxTokens = limit.maxTokens;
    this.#session = session;
    this.#template = template;
    this.#limit = limit;
  }

  /** Loads a model by its Hugging Face name or from a local folder. A hub model is downloaded once. */
  static async load(model: string = DEFAULT_RERANKER, options: RerankerOptions = {}): Promise<OnnxReranker> {
    checkTaskOptions(options as TaskOptions, 'OnnxReranker.load', ['cacheDir', 'maxTokens', 'truncation']);
    const truncation = checkTruncation(options);
    const peers = await loadPeers();
    const folder = await resolveModel(model, options);
    return ModelSession.open(peers, folder, 'a reranker', async (session) => {
      const template = new PairTemplate(session.tokenizer);
      const maxTokens = checkInteger('maxTokens', options.maxTokens ?? folder.maxTokens, template.markerCount + 2);
      await session.run([''], () => template.join([], [], maxTokens), relevanceOf);
      return new OnnxReranker(session, template, { model: folder.name, maxTokens, truncation });
    });
  }

  /** How well each text answers the question, from 0 to 1, in the texts' order. */
  async score(question: string, texts: readonly string[], options: InferenceOptions = {}): Promise<number[]> {
    if (typeof question !== 'string') throw invalidArgument('the question', 'a string', question);
    checkTexts(texts);
    checkInferenceOptions(options, 'score');
    const questionIds = this.#encode(question);
    return reportingCuts(this.#limit, options, (onCut) => {
      const tokenize = (text: string, row: number): TokenRow => {
        const textIds = this.#encode(text);
        const tokens = this.#template.markerCount + questionIds.length + textIds.length;
        if (tokens > this.maxTokens) onCut(row, tokens);
        return this.#template.join(questionIds, textIds, this.maxTokens);
      };
      return this.#session.run(texts, tokenize, relevanceOf, options);
    });
  }

  /** Copies of the hits, best first, each with its `rerankScore`. Hits that tie keep their order. */
  async rerank<Hit extends { text?: string }>(
    question: string,
    hits: readonly Hit[],
    options: RerankOptions = {},
  ): Promise<(Hit & { rerankScore: number })[]> {
    if (!Array.isArray(hits as unknown)) throw invalidArgument('the hits', 'an array', hits);
    checkInferenceOptions(options, 'rerank', ['k']);
    const { k, ...inference } = options;
    if (k !== undefined) checkInteger('k', k, 1);
    const texts = Array.from(hits, (hit, row) => {
      if (typeof hit?.text === 'string') return hit.text;
      throw invalidArgument(`the hit in row ${row}`, 'one that was stored with a text', hit);
    });
    const scores = await this.score(question, texts, inference);
    return hits
      .map((hit, row) => ({ ...hit, rerankScore: scores[row] }))
      .sort((a, b) => b.rerankScore - a.rerankScore)
      .slice(0, k);
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  #encode(text: string): number[] {
    return this.#session.tokenizer.encode(text.trim(), { add_special_tokens: false }).ids;
  }
}

function relevanceOf({ vectors, isPerToken }: ModelOutput): number {
  if (isPerToken || vectors.length !== 1) throw new Error('it does not give one score for a pair of texts');
  return 1 / (1 + Math.exp(-vectors[0]));
}
