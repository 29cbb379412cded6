import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Embeddings } from '@langchain/core/embeddings';
import { GranaryError } from '../../src/runtime/errors.js';
import { invalidArgument } from '../../src/runtime/options.js';
import { DEFAULT_MODEL, type EmbedderOptions, OnnxEmbedder } from '../onnx/index.js';

export interface OnnxEmbeddingsOptions extends EmbedderOptions {
  /** A Hugging Face name or a local folder. Default: the model of `granary index`. */
  model?: string;
}

export type EmbeddingSettings = Pick<OnnxEmbedder, 'pooling' | 'queryPrefix' | 'passagePrefix'>;

/** LangChain embeddings from a model that runs on this machine. The first call loads it. */
export class OnnxEmbeddings extends Embeddings {
  /** The hub name, or the absolute path of a local folder. */
  readonly model: string;
  /** @internal Known once the model is loaded. */
  settings: EmbeddingSettings | undefined;
  readonly #options: EmbedderOptions;
  #loading: Promise<OnnxEmbedder> | undefined;
  #isClosed = false;

  constructor(options: OnnxEmbeddingsOptions = {}) {
    super({});
    if (typeof options !== 'object' || options === null)
      throw invalidArgument('the options of OnnxEmbeddings', 'an object such as { model }', options);
    const { model = DEFAULT_MODEL, ...embedderOptions } = options;
    if (typeof model !== 'string' || !model) throw invalidArgument('the model', 'a hub name or a folder', model);
    this.model = statSync(model, { throwIfNoEntry: false })?.isDirectory() ? resolve(model) : model;
    this.#options = embedderOptions;
  }

  async embedDocuments(texts: string[]): Promise<number[][]> {
    const embedder = await this.#load();
    return (await embedder.embed(texts)).map((vector) => Array.from(vector));
  }

  async embedQuery(text: string): Promise<number[]> {
    const embedder = await this.#load();
    return Array.from(await embedder.embedQuery(text));
  }

  /** Frees the model's memory. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const embedder = await this.#loading?.catch(() => undefined);
    await embedder?.close();
  }

  async #load(): Promise<OnnxEmbedder> {
    if (this.#isClosed) throw new GranaryError('CLOSED', 'This OnnxEmbeddings is closed. Make a new one.');
    const embedder = await (this.#loading ??= OnnxEmbedder.load(this.model, this.#options).catch((error: unknown) => {
      // A download that failed may work at the next call.
      this.#loading = undefined;
      throw error;
    }));
    const { pooling, queryPrefix, passagePrefix } = embedder;
    this.settings = { pooling, queryPrefix, passagePrefix };
    return embedder;
  }
}
