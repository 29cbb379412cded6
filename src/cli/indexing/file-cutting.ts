import type { OnnxEmbedder } from '../../../integrations/onnx/index.js';
import type { Passage } from '../../formats/passages.js';
import type { Content } from './source-reading.js';
import { embeddingInput } from './stored-passages.js';

// Short passages rank better than ones that fill the model, and this leaves room for the headings.
const MOST_PASSAGE_TOKENS = 160;
// Roughly what tokenizers make of text: a short run of Latin letters or digits is a token, as is any other character.
const ROUGH_TOKEN = /[\p{Script=Latin}\d]{1,7}|\S/gu;

/** Cuts a file into passages that the model can read whole, or that a usual model could. */
export async function cutFile(content: Content, embedder: OnnxEmbedder | undefined): Promise<Passage[]> {
  if (!embedder) {
    const countTokens = (part: string): number => part.match(ROUGH_TOKEN)?.length ?? 0;
    return content.cut({ mostTokens: MOST_PASSAGE_TOKENS, countTokens });
  }
  const markers = embedder.countTokens('');
  const passages = await content.cut({
    mostTokens: Math.min(MOST_PASSAGE_TOKENS, Math.floor(0.75 * embedder.maxTokens)),
    countTokens: (part) => embedder.countTokens(part) - markers,
  });
  // A long heading must not push the passage's own end out of the model's sight.
  for (const passage of passages)
    if (embedder.countTokens(embeddingInput(passage)) > embedder.maxTokens) passage.heading = '';
  return passages;
}
