// How a model wants to be used for embedding, from the files that sentence-transformers keeps beside it.
import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { GranaryError } from '../../src/runtime/errors.js';
import { type ModelFolder, readJson } from './model-folder.js';
import type { Pooling } from './pooling.js';

export interface Prefixes {
  queryPrefix: string;
  passagePrefix: string;
}

const POOLING_FILE = '1_Pooling/config.json';
// Older files have a flag for each mode, and newer ones name the mode.
const POOLING_NAMES: Readonly<Record<string, Pooling>> = {
  mean: 'mean',
  mean_tokens: 'mean',
  // It differs from the mean only in length.
  mean_sqrt_len_tokens: 'mean',
  cls: 'cls',
  cls_token: 'cls',
  max: 'max',
  max_tokens: 'max',
  lasttoken: 'last',
};
const E5_NAME = /(^|[^a-z\d])e5[-_](small|base|large)(?!.*instruct)/i;

export function statedPooling({ path }: ModelFolder): Pooling {
  const config = readJson(path, POOLING_FILE) ?? {};
  const flagged = Object.keys(config).flatMap((key) => (config[key] && /^pooling_mode_(.+)/.exec(key)?.[1]) || []);
  const modes = [config.pooling_mode ?? flagged].flat().map(String);
  if (modes.length === 0) return 'mean';
  if (modes.length === 1 && Object.hasOwn(POOLING_NAMES, modes[0])) return POOLING_NAMES[modes[0]];
  throw new GranaryError(
    'MODEL_UNAVAILABLE',
    `${join(path, POOLING_FILE)} asks for pooling by ${modes.join(' and ')}, which is not supported. ` +
      'Use another model, or choose a pooling with the option "pooling".',
  );
}

/** Whether the prefix's own tokens count in the pooled vector. */
export function poolsPrefix({ path }: ModelFolder): boolean {
  return readJson(path, POOLING_FILE)?.include_prompt !== false;
}

export function statedPrefixes(folder: ModelFolder): Prefixes {
  const prompts = (readJson(folder.path, 'config_sentence_transformers.json')?.prompts ?? {}) as Record<string, string>;
  const queryPrefix = prompts.query || '';
  const passagePrefix = prompts.document || prompts.passage || prompts.corpus || '';
  if (queryPrefix || passagePrefix || !isE5(folder)) return { queryPrefix, passagePrefix };
  return { queryPrefix: 'query: ', passagePrefix: 'passage: ' };
}

/** E5 models ask for their prefixes only in their model card, and exports often leave that out. */
function isE5({ name, path }: ModelFolder): boolean {
  const origin = String(readJson(path, 'config.json')?._name_or_path ?? '');
  if (E5_NAME.test(basename(name)) || E5_NAME.test(origin)) return true;
  const card = join(path, 'README.md');
  return existsSync(card) && /start with "query: " or "passage: "/.test(readFileSync(card, 'utf8'));
}
