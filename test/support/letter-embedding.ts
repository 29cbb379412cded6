import { BaseEmbedding } from '@llamaindex/core/embeddings';

/** A LlamaIndex embedding model that counts letters. It fails once it has embedded `budget` texts. */
export class LetterEmbedding extends BaseEmbedding {
  constructor(model = 'letters', size = 26) {
    super();
    Object.assign(this, { model, size, budget: Infinity });
  }

  async getTextEmbedding(text) {
    if (this.budget-- <= 0) throw new Error('The embedder is down');
    const vector = new Array(this.size).fill(0.01);
    for (const letter of text.toLowerCase().match(/[a-z]/g) ?? []) vector[(letter.charCodeAt(0) - 97) % this.size]++;
    return vector;
  }
}
