// Vectors from two models cannot be compared, so a store remembers which one made its vectors.
import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { DEFAULT_MODEL, OnnxEmbedder } from '../../../integrations/onnx/index.js';
import { GranaryError, type VectorStore } from '../../index.js';
import { ProgressBar } from '../progress-bar.js';
import { isKeywordStore } from './placeholders.js';

export const MODEL_PROPERTY = 'embeddingModel';

/** The model to use for a store, given what `--model` says. */
export function chooseModel(store: VectorStore | undefined, given: string | undefined): string {
  const stored = store?.getProperty(MODEL_PROPERTY) as string | undefined;
  const asked = given && statSync(given, { throwIfNoEntry: false })?.isDirectory() ? resolve(given) : given;
  if (!store || store.size === 0 || isKeywordStore(store)) return asked ?? stored ?? DEFAULT_MODEL;
  const { path } = store.stats();
  if (!stored && !asked) {
    throw new GranaryError(
      'OPTION_CONFLICT',
      `${path} does not say which model made its vectors. Name that model with --model.`,
    );
  }
  const hasMoved = stored !== undefined && resolve(stored) === stored && !existsSync(stored);
  if (stored && asked && asked !== stored && !hasMoved) {
    throw new GranaryError(
      'OPTION_CONFLICT',
      `${path} was built with the model ${stored}, not ${asked}. Leave out --model, or use a new store.`,
    );
  }
  return (asked ?? stored) as string;
}

export async function loadEmbedder(model: string, store: VectorStore | undefined): Promise<OnnxEmbedder> {
  const bar = new ProgressBar(`Downloading ${model}`);
  const embedder = await OnnxEmbedder.load(model, {
    onProgress: (progress) => progress.file.endsWith('.onnx') && bar.update(progress),
  }).finally(() => bar.stop());
  if (!store || isKeywordStore(store) || store.dimensions === embedder.dimensions) return embedder;
  await embedder.close();
  throw new GranaryError(
    'OPTION_CONFLICT',
    `${store.stats().path} holds vectors of ${store.dimensions} dimensions, but ${model} makes ${embedder.dimensions}. Use a new store.`,
  );
}

/**
 * Whether a failure to load a model is one to go on from with keywords alone. A name that has never worked may be a
 * typing slip, which must not pass for a missing model.
 */
export function isModelOutOfReach(
  error: unknown,
  model: string,
  store: VectorStore | undefined,
): error is GranaryError {
  const isKnownName = model === (!store || isKeywordStore(store) ? DEFAULT_MODEL : store.getProperty(MODEL_PROPERTY));
  return (
    isKnownName && error instanceof GranaryError && ['MISSING_DEPENDENCY', 'MODEL_UNAVAILABLE'].includes(error.code)
  );
}
