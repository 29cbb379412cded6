import type * as Runtime from 'onnxruntime-node';
import { GranaryError, messageOf } from '../../src/runtime/errors.js';

/** The part of @huggingface/tokenizers that we call. Its own declarations do not resolve under NodeNext. */
export interface Tokenizer {
  encode(
    text: string,
    options?: { add_special_tokens?: boolean; text_pair?: string; return_token_type_ids?: boolean },
  ): { ids: number[]; token_type_ids?: number[] };
}

export interface Peers {
  runtime: Pick<typeof Runtime, 'InferenceSession' | 'Tensor'>;
  Tokenizer: new (definition: object, config: object) => Tokenizer;
}

export async function loadPeers(): Promise<Peers> {
  try {
    const [runtime, tokenizers] = await Promise.all([import('onnxruntime-node'), import('@huggingface/tokenizers')]);
    return { runtime: runtime.default ?? runtime, Tokenizer: tokenizers.Tokenizer as Peers['Tokenizer'] };
  } catch (error) {
    throw new GranaryError(
      'MISSING_DEPENDENCY',
      `Embedding text needs two optional packages (${messageOf(error).split('\n')[0]}). Install them with:\n` +
        '  npm install --ignore-scripts onnxruntime-node @huggingface/tokenizers',
      { cause: error },
    );
  }
}
