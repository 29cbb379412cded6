import { createHash } from 'node:crypto';
import { sampleVectors } from './vectors.js';

/** LangChain embeddings that give each text a vector of its own, the same every time. */
export class SeededEmbeddings {
  embedded: string[] = [];

  constructor(
    readonly model: string | undefined = undefined,
    readonly dimensions = 16,
  ) {}

  async embedDocuments(texts: string[]) {
    const vectors = [];
    for (const text of texts) {
      vectors.push(await this.embedQuery(text));
      this.embedded.push(text);
    }
    return vectors;
  }

  async embedQuery(text: string) {
    const seed = createHash('sha256').update(text).digest().readInt32LE();
    return Array.from(sampleVectors(1, this.dimensions, seed)[0]);
  }
}

export function documentsOf(...texts: string[]) {
  return texts.map((pageContent, row) => ({ id: pageContent, pageContent, metadata: { row } }));
}

export function textsOf(documents: { pageContent: string }[]) {
  return documents.map((document) => document.pageContent);
}
