import { checkChoice, checkInteger, invalidArgument } from '../../src/runtime/options.js';
import { checkTaskOptions, type TaskOptions } from '../../src/runtime/task.js';
import { poolsPrefix, type Prefixes, statedPooling, statedPrefixes } from './embedding-settings.js';
import type { HubOptions } from './hub.js';
import { resolveModel } from './model-folder.js';
import { type ModelOutput, ModelSession } from './model-session.js';
import { loadPeers } from './peers.js';
import { pool, type Pooling, POOLINGS } from './pooling.js';
import {
  checkInferenceOptions,
  checkTexts,
  checkTruncation,
  type InferenceOptions,
  type LengthLimit,
  type LengthOptions,
  reportingCuts,
} from './truncation.js';

export const DEFAULT_MODEL = 'Xenova/all-MiniLM-L6-v2';

export interface EmbedderOptions extends HubOptions, LengthOptions {
  /** How token vectors become one vector. Default: what the model states, or else `'mean'`. */
  pooling?: Pooling;
  /** Put before each question. Default: what the model asks for. */
  queryPrefix?: string;
  /** Put before each text to store. Default: what the model asks for. */
  passagePrefix?: string;
}

interface Settings extends LengthLimit, Prefixes {
  pooling: Pooling;
  poolsPrefix: boolean;
  dimensions: number;
}

const OWN_OPTIONS = ['cacheDir', 'maxTokens', 'truncation', 'pooling', 'queryPrefix', 'passagePrefix'];

/**
 * Turns text into unit-length vectors with a sentence-embedding model, on this machine.
 *
 * @example
 * const embedder = await OnnxEmbedder.load();
 * const [first, second] = await embedder.embed(['a cat', 'a dog']);
 */
export class OnnxEmbedder {
  /** The hub name, or the absolute path of a local folder. */
  readonly model: string;
  readonly maxTokens: number;
  readonly pooling: Pooling;
  readonly queryPrefix: string;
  readonly passagePrefix: string;
  readonly #session: ModelSession;
  readonly #settings: Settings;

  private constructor(session: ModelSession, settings: Settings) {
    this.model = settings.model;
    this.maxTokens = settings.maxTokens;
    this.pooling = settings.pooling;
    this.queryPrefix = settings.queryPrefix;
    this.passagePrefix = settings.passagePrefix;
    this.#session = session;
    this.#settings = settings;
  }

  /** Loads a model by its Hugging Face name or from a local folder. A hub model is downloaded once. */
  static async load(model: string = DEFAULT_MODEL, options: EmbedderOptions = {}): Promise<OnnxEmbedder> {
    checkTaskOptions(options as TaskOptions, 'OnnxEmbedder.load', OWN_OPTIONS);
    const truncation = checkTruncation(options);
    const peers = await loadPeers();
    const folder = await resolveModel(model, options);
    const stated = statedPrefixes(folder);
    const settings = {
      model: folder.name,
      maxTokens: checkInteger('maxTokens', options.maxTokens ?? folder.maxTokens, 3),
      truncation,
      pooling: checkChoice('pooling', options.pooling ?? statedPooling(folder), POOLINGS),
      poolsPrefix: poolsPrefix(folder),
      queryPrefix: checkString('queryPrefix', options.queryPrefix ?? stated.queryPrefix),
      passagePrefix: checkString('passagePrefix', options.passagePrefix ?? stated.passagePrefix),
    };
    return ModelSession.open(peers, folder, 'a text embedding model', async (session) => {
      const [dimensions] = await session.run([''], (text) => session.tokenizer.encode(text), dimensionsOf);
      return new OnnxEmbedder(session, { ...settings, dimensions });
    });
  }

  /** The length of each vector. */
  get dimensions(): number {
    return this.#settings.dimensions;
  }

  /** How many tokens the model sees in this passage, prefix and markers included. Compare it with `maxTokens`. */
  countTokens(text: string): number {
    return this.#encode(this.#withPrefix(checkString('the text', text), this.passagePrefix)).length;
  }

  /** One vector for each passage, in the same order. */
  async embed(texts: readonly string[], options: InferenceOptions = {}): Promise<Float32Array[]> {
    checkInferenceOptions(options, 'embed');
    return this.#embed(texts, this.passagePrefix, options);
  }

  /** The vector to search with for a question. */
  async embedQuery(text: string, options: InferenceOptions = {}): Promise<Float32Array> {
    checkInferenceOptions(options, 'embedQuery');
    return (await this.#embed([text], this.queryPrefix, options))[0];
  }

  close(): Promise<void> {
    return this.#session.close();
  }

  #embed(texts: readonly string[], prefix: string, options: InferenceOptions): Promise<Float32Array[]> {
    checkTexts(texts);
    // The start marker is left out with the prefix.
    const unpooled = prefix && !this.#settings.poolsPrefix ? this.#encode(prefix).length - 1 : 0;
    const read = ({ vectors, dimensions, isPerToken }: ModelOutput): Float32Array => {
      const start = isPerToken ? Math.min(unpooled * dimensions, vectors.length - dimensions) : 0;
      return pool(vectors.subarray(start), dimensions, this.pooling);
    };
    return reportingCuts(this.#settings, options, (onCut) => {
      const tokenize = (text: string, row: number): { ids: number[] } => {
        const ids = this.#encode(this.#withPrefix(text, prefix));
        if (ids.length <= this.maxTokens) return { ids };
        onCut(row, ids.length);
        // The last token is the end marker, which the model expects.
        return { ids: [...ids.slice(0, this.maxTokens - 1), ids[ids.length - 1]] };
      };
      return this.#session.run(texts, tokenize, read, options);
    });
  }

  /** A caller who wrote one of the model's prefixes has chosen it, and must not get two. */
  #withPrefix(text: string, prefix: string): string {
    return [this.queryPrefix, this.passagePrefix].some((own) => own && text.startsWith(own)) ? text : prefix + text;
  }

  /** Trimmed as sentence-transformers does, since some tokenizers make a token of a space at either end. */
  #encode(text: string): number[] {
    return this.#session.tokenizer.encode(text.trim()).ids;
  }
}

function dimensionsOf({ name, dimensions }: ModelOutput): number {
  if (name === 'logits') throw new Error('it gives scores, as a reranker or a classifier does, and no vectors');
  return dimensions;
}

function checkString(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  throw invalidArgument(name, 'a string', value);
}
