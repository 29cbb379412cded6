import { DEFAULT_RERANKER, OnnxReranker } from '../../../integrations/onnx/index.js';
import { whileDownloading } from '../indexing/store-model.js';
import { embeddingInput } from '../indexing/stored-passages.js';
import { counted, printNotice } from '../output.js';
import type { Found } from './find-passages.js';

const LEAST_CANDIDATES = 50;

/** How many passages to find, so that the best `limit` are likely among them. */
export function candidateCount(limit: number): number {
  return Math.max(LEAST_CANDIDATES, 2 * limit);
}

/** The passages in a cross-encoder's order, with its score as their `rankScore`. */
export async function rerankPassages(
  question: string,
  found: Found[],
  model: string = DEFAULT_RERANKER,
): Promise<Found[]> {
  const reranker = await whileDownloading(model, (onProgress) => OnnxReranker.load(model, { onProgress }));
  const texts = found.map(({ metadata, text = '' }) => embeddingInput({ heading: metadata?.heading, text }));
  let cutCount = 0;
  const scores = await reranker
    .score(question, texts, { onTruncated: () => cutCount++ })
    .finally(() => reranker.close());
  if (cutCount > 0)
    printNotice(
      `The reranker reads ${reranker.maxTokens} tokens, so it cut the question or the text for ${counted(cutCount, 'passage')}.`,
    );
  return found.map((hit, row) => ({ ...hit, rankScore: scores[row] })).sort((a, b) => b.rankScore - a.rankScore);
}
