import type { InferenceSession, Tensor } from 'onnxruntime-node';
import { GranaryError, messageOf } from '../../src/runtime/errors.js';
import { type TaskOptions, throwIfAborted } from '../../src/runtime/task.js';
import type { ModelFolder } from './model-folder.js';
import type { Peers, Tokenizer } from './peers.js';

/** One input of a model. */
export interface TokenRow {
  ids: number[];
  /** Which text of a pair each token belongs to. Default: the first. */
  typeIds?: number[];
}

export interface ModelOutput {
  name: string;
  /** One vector for each token that is not padding, or one for the whole input where the model pools by itself. */
  vectors: Float32Array;
  dimensions: number;
  isPerToken: boolean;
}

const ROWS_SORTED_TOGETHER = 1024;
// Small enough for the activations to stay in the processor's cache.
const TOKENS_PER_BATCH = 1024;
const OUTPUT_NAMES = ['sentence_embedding', 'last_hidden_state', 'logits'];

/** A transformer and its tokenizer, ready to run. */
export class ModelSession {
  readonly tokenizer: Tokenizer;
  readonly #runtime: Peers['runtime'];
  readonly #running = new Set<Promise<unknown>>();
  #session: InferenceSession | undefined;

  private constructor(runtime: Peers['runtime'], tokenizer: Tokenizer, session: InferenceSession) {
    this.#runtime = runtime;
    this.tokenizer = tokenizer;
    this.#session = session;
  }

  /** `prove` tries the model in its `role`, so that a wrong kind of model fails here and not in the middle of a job. */
  static async open<T>(
    { runtime, Tokenizer }: Peers,
    folder: ModelFolder,
    role: string,
    prove: (session: ModelSession) => Promise<T>,
  ): Promise<T> {
    let session: InferenceSession | undefined;
    try {
      session = await runtime.InferenceSession.create(folder.weightsPath, { logSeverityLevel: 3 });
      return await prove(new ModelSession(runtime, new Tokenizer(folder.tokenizer, folder.tokenizerConfig), session));
    } catch (error) {
      await session?.release();
      if (error instanceof GranaryError) throw error;
      throw new GranaryError(
        'MODEL_UNAVAILABLE',
        `Could not run ${folder.weightsPath} as ${role}: ${messageOf(error)}. ` +
          'If the file is damaged, delete it and try again.',
        { cause: error },
      );
    }
  }

  /** What `read` makes of the output for each text, in the texts' order. */
  async run<Row extends TokenRow, Result>(
    texts: readonly string[],
    tokenize: (text: string, position: number) => Row,
    read: (output: ModelOutput, row: Row) => Result,
    { signal, onProgress }: TaskOptions = {},
  ): Promise<Result[]> {
    const results = new Array<Result>(texts.length);
    let done = 0;
    for (let start = 0; start < texts.length; start += ROWS_SORTED_TOGETHER) {
      // Texts of like length share a batch, so that little of it is padding.
      const queue = texts
        .slice(start, start + ROWS_SORTED_TOGETHER)
        .map((text, index) => ({ position: start + index, row: tokenize(text, start + index) }))
        .sort((a, b) => b.row.ids.length - a.row.ids.length);
      while (queue.length > 0) {
        throwIfAborted(signal);
        const batch = queue.splice(0, Math.ceil(TOKENS_PER_BATCH / Math.max(1, queue[0].row.ids.length)));
        const outputs = await this.#runBatch(batch.map(({ row }) => row));
        batch.forEach(({ position, row }, index) => (results[position] = read(outputs[index], row)));
        done += batch.length;
        onProgress?.({ done, total: texts.length });
      }
    }
    return results;
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await Promise.allSettled(this.#running);
    await session?.release();
  }

  /** `rows` come longest first. */
  async #runBatch(rows: TokenRow[]): Promise<ModelOutput[]> {
    const session = this.#session;
    if (!session) throw new GranaryError('CLOSED', 'This model is closed. Load it again.');
    const width = rows[0].ids.length;
    const feeds: Record<string, Tensor> = {};
    for (const name of session.inputNames) {
      const values = new BigInt64Array(rows.length * width);
      rows.forEach((row, index) => values.set(inputOf(name, row).map(BigInt), index * width));
      feeds[name] = new this.#runtime.Tensor('int64', values, [rows.length, width]);
    }
    const running = session.run(feeds);
    this.#running.add(running);
    const outputs = await running.finally(() => this.#running.delete(running));

    const name = OUTPUT_NAMES.find((known) => known in outputs) ?? session.outputNames[0];
    const { data, dims } = outputs[name];
    if (!(data instanceof Float32Array)) throw new Error(`its output is ${outputs[name].type}, not float32`);
    const isPerToken = dims.length === 3;
    const dimensions = data.length / rows.length / (isPerToken ? width : 1);
    return rows.map(({ ids }, index) => {
      const start = (index * data.length) / rows.length;
      const vectors = data.subarray(start, start + (isPerToken ? ids.length : 1) * dimensions);
      return { name, vectors, dimensions, isPerToken };
    });
  }
}

/** What is left out is zeros. */
function inputOf(name: string, { ids, typeIds = [] }: TokenRow): number[] {
  if (name === 'input_ids') return ids;
  if (name === 'attention_mask') return ids.map(() => 1);
  if (name === 'position_ids') return ids.map((_, position) => position);
  return name === 'token_type_ids' ? typeIds : [];
}
