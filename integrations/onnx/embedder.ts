import type { InferenceSession, Tensor } from 'onnxruntime-node';
import { GranaryError, messageOf } from '../../src/runtime/errors.js';
import { checkChoice, checkInteger, invalidArgument } from '../../src/runtime/options.js';
import { checkTaskOptions, type TaskOptions, throwIfAborted } from '../../src/runtime/task.js';
import { warn } from '../../src/runtime/warning.js';
import type { HubOptions } from './hub.js';
import { type ModelFolder, type Pooling, resolveModel } from './model-folder.js';
import { loadPeers, type Peers, type Tokenizer } from './peers.js';

export type { Pooling };

export const DEFAULT_MODEL = 'Xenova/all-MiniLM-L6-v2';

export interface EmbedderOptions extends HubOptions {
  /** Tokens read from each text; the rest is cut off. Default: what the model states. */
  maxTokens?: number;
  /** How token vectors become one vector. Default: what the model states, or else `'mean'`. */
  pooling?: Pooling;
}

const TEXTS_SORTED_TOGETHER = 1024;
// Small enough for the activations to stay in the processor's cache.
const TOKENS_PER_BATCH = 1024;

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
  readonly #pooling: Pooling;
  readonly #runtime: Peers['runtime'];
  readonly #tokenizer: Tokenizer;
  #session: InferenceSession | undefined;
  #dimensions = 0;
  #warnedOfTruncation = false;

  private constructor(peers: unknown, folder: unknown, session: unknown) {
    const { name, maxTokens, pooling, tokenizer, tokenizerConfig } = folder as ModelFolder;
    const { runtime, Tokenizer } = peers as Peers;
    this.model = name;
    this.maxTokens = maxTokens;
    this.#pooling = pooling;
    this.#runtime = runtime;
    this.#tokenizer = new Tokenizer(tokenizer, tokenizerConfig);
    this.#session = session as InferenceSession;
  }

  /** Loads a model by its Hugging Face name or from a local folder. A hub model is downloaded once. */
  static async load(model: string = DEFAULT_MODEL, options: EmbedderOptions = {}): Promise<OnnxEmbedder> {
    if (typeof model !== 'string' || !model) throw invalidArgument('the model', 'a hub name or a folder', model);
    checkTaskOptions(options as TaskOptions, 'OnnxEmbedder.load', ['cacheDir', 'maxTokens', 'pooling']);
    const peers = await loadPeers();
    const folder = await resolveModel(model, options);
    folder.maxTokens = checkInteger('maxTokens', options.maxTokens ?? folder.maxTokens, 3);
    folder.pooling = checkChoice<Pooling>('pooling', options.pooling ?? folder.pooling, ['mean', 'cls']);
    try {
      const session = await peers.runtime.InferenceSession.create(folder.weightsPath, { logSeverityLevel: 3 });
      const embedder = new OnnxEmbedder(peers, folder, session);
      embedder.#dimensions = (await embedder.embedQuery('')).length;
      return embedder;
    } catch (error) {
      throw new GranaryError(
        'MODEL_UNAVAILABLE',
        `Could not run ${folder.weightsPath} as a text embedding model: ${messageOf(error)}. ` +
          'If the file is damaged, delete it and try again.',
        { cause: error },
      );
    }
  }

  /** The length of each vector. */
  get dimensions(): number {
    return this.#dimensions;
  }

  /** How many tokens the model sees in this text, markers included. Compare it with `maxTokens`. */
  countTokens(text: string): number {
    return this.#tokenizer.encode(text).ids.length;
  }

  /** One vector for each text, in the same order. */
  async embed(texts: readonly string[], options: TaskOptions = {}): Promise<Float32Array[]> {
    if (!Array.isArray(texts)) throw invalidArgument('the texts', 'an array of strings', texts);
    checkTaskOptions(options, 'embed');
    const vectors = new Array<Float32Array>(texts.length);
    let done = 0;
    for (let start = 0; start < texts.length; start += TEXTS_SORTED_TOGETHER) {
      // Texts of like length share a batch, so that little of it is padding.
      const rows = texts
        .slice(start, start + TEXTS_SORTED_TOGETHER)
        .map((text, index) => ({ position: start + index, ids: this.#tokenize(text) }))
        .sort((a, b) => b.ids.length - a.ids.length);
      while (rows.length > 0) {
        throwIfAborted(options.signal);
        const batch = rows.splice(0, Math.ceil(TOKENS_PER_BATCH / Math.max(1, rows[0].ids.length)));
        const pooled = await this.#run(batch.map((row) => row.ids));
        batch.forEach((row, index) => (vectors[row.position] = pooled[index]));
        done += batch.length;
        options.onProgress?.({ done, total: texts.length });
      }
    }
    return vectors;
  }

  /** The vector to search with for a question. */
  async embedQuery(text: string): Promise<Float32Array> {
    return (await this.embed([text]))[0];
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.release();
  }

  #tokenize(text: string): number[] {
    if (typeof text !== 'string') throw invalidArgument('each text', 'a string', text);
    const { ids } = this.#tokenizer.encode(text);
    if (ids.length <= this.maxTokens) return ids;
    if (!this.#warnedOfTruncation) {
      this.#warnedOfTruncation = true;
      warn(
        'GRANARY_TRUNCATED',
        `A text has ${ids.length} tokens, and ${this.model} reads the first ${this.maxTokens}. Split long texts.`,
      );
    }
    // The last token is the end marker, which the model expects.
    return [...ids.slice(0, this.maxTokens - 1), ids[ids.length - 1]];
  }

  /** `rows` come longest first. */
  async #run(rows: number[][]): Promise<Float32Array[]> {
    const session = this.#session;
    if (!session) throw new GranaryError('CLOSED', 'This embedder is closed. Load the model again.');
    const width = rows[0].length;
    const ids = new BigInt64Array(rows.length * width);
    const mask = new BigInt64Array(ids.length);
    rows.forEach((row, index) => {
      ids.set(row.map(BigInt), index * width);
      mask.fill(1n, index * width, index * width + row.length);
    });
    const inputs: Record<string, BigInt64Array> = { input_ids: ids, attention_mask: mask };
    const feeds: Record<string, Tensor> = {};
    for (const name of session.inputNames) {
      feeds[name] = new this.#runtime.Tensor('int64', inputs[name] ?? new BigInt64Array(ids.length), [
        rows.length,
        width,
      ]);
    }

    const outputs = await session.run(feeds);
    const output = outputs.sentence_embedding ?? outputs.last_hidden_state ?? outputs[session.outputNames[0]];
    const dimensions = output.dims[output.dims.length - 1];
    const isPooled = output.dims.length === 2;
    return rows.map((row, index) => {
      const start = index * (isPooled ? 1 : width) * dimensions;
      const tokenCount = isPooled || this.#pooling === 'cls' ? 1 : row.length;
      return unitSum((output.data as Float32Array).subarray(start, start + tokenCount * dimensions), dimensions);
    });
  }
}

/** The sum of the rows at length 1, which is also their mean at length 1. */
function unitSum(rows: Float32Array, dimensions: number): Float32Array {
  const sum = new Float32Array(dimensions);
  for (let start = 0; start < rows.length; start += dimensions) {
    for (let column = 0; column < dimensions; column++) sum[column] += rows[start + column];
  }
  const length = Math.hypot(...sum) || 1;
  return sum.map((value) => value / length);
}
