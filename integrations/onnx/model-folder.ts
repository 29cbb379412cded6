import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { GranaryError, messageOf } from '../../src/runtime/errors.js';
import { invalidArgument } from '../../src/runtime/options.js';
import { fetchModel, type HubOptions, isHubName, WEIGHT_FILES } from './hub.js';

export interface ModelFolder {
  /** The hub name, or the absolute path of a local folder. */
  name: string;
  path: string;
  weightsPath: string;
  tokenizer: object;
  tokenizerConfig: object;
  maxTokens: number;
}

// ONNX copies leave out sentence_bert_config.json, which gives the length that these models were trained for.
const TRAINED_LENGTHS: readonly [name: RegExp, tokens: number][] = [
  [/all-MiniLM-L6-v2/i, 256],
  [/paraphrase-multilingual-MiniLM-L12-v2/i, 128],
];
const BERT_LENGTH = 512;

/** Finds a model on disk or on the hub, and reads its settings. */
export async function resolveModel(model: string, options: HubOptions): Promise<ModelFolder> {
  if (typeof model !== 'string' || !model) throw invalidArgument('the model', 'a hub name or a folder', model);
  if (statSync(model, { throwIfNoEntry: false })?.isDirectory()) return readFolder(resolve(model), resolve(model));
  if (isHubName(model)) return readFolder(model, await fetchModel(model, options));
  throw new GranaryError(
    'MODEL_UNAVAILABLE',
    `There is no model folder at ${model}. Give a folder with tokenizer.json and model.onnx, or a hub name such as owner/model.`,
  );
}

function readFolder(name: string, folder: string): ModelFolder {
  const weightsPath = WEIGHT_FILES.map((file) => join(folder, file)).find((path) => existsSync(path));
  const tokenizer = readJson(folder, 'tokenizer.json');
  if (!weightsPath || !tokenizer) {
    const missing = weightsPath ? 'tokenizer.json' : WEIGHT_FILES.join(' or ');
    throw new GranaryError(
      'MODEL_UNAVAILABLE',
      `The model folder ${folder} has no ${missing}. Export the model to ONNX there.`,
    );
  }
  const tokenizerConfig = readJson(folder, 'tokenizer_config.json') ?? {};
  // A tokenizer without a limit states a huge placeholder.
  const statedLength = Number(tokenizerConfig.model_max_length);
  const maxTokens =
    readJson(folder, 'sentence_bert_config.json')?.max_seq_length ??
    TRAINED_LENGTHS.find(([known]) => known.test(basename(name)))?.[1] ??
    (statedLength < 1e6 ? statedLength : BERT_LENGTH);
  return { name, path: folder, weightsPath, tokenizer, tokenizerConfig, maxTokens: Number(maxTokens) };
}

export function readJson(folder: string, file: string): Record<string, unknown> | undefined {
  const path = join(folder, file);
  if (!existsSync(path)) return undefined;
  try {
    return JSON.parse(new TextDecoder().decode(readFileSync(path))) as Record<string, unknown>;
  } catch (error) {
    throw new GranaryError('MODEL_UNAVAILABLE', `Could not read ${path}: ${messageOf(error)}. Fetch the model again.`, {
      cause: error,
    });
  }
}
