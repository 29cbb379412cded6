import type { OnnxEmbedder } from '../../../integrations/onnx/index.js';
import { type Passage, splitIntoPassages } from '../../formats/passages.js';
import type { VectorStore } from '../../index.js';
import { isMarkdown } from './source-files.js';
import { embeddingInput, hashOf, passageId, type PassageMetadata, type StoredPassages } from './stored-passages.js';

// Short passages rank better than ones that fill the model, and this leaves room for the headings.
const MOST_PASSAGE_TOKENS = 160;
// Enough to sort into even batches, and little to lose if the run is stopped.
const PASSAGES_PER_COMMIT = 256;

interface QueuedFile {
  file: string;
  fileHash: string;
  passages: Passage[];
}

/** Embeds files' passages and stores them. A file's passages are always committed together. */
export class PassageWriter {
  embeddedCount = 0;
  readonly #store: VectorStore;
  readonly #embedder: OnnxEmbedder;
  readonly #stored: StoredPassages;
  readonly #onCharacters: (count: number) => void;
  #queue: QueuedFile[] = [];
  #queuedCount = 0;

  /** `onCharacters` hears how much more of the text is done. */
  constructor(
    store: VectorStore,
    embedder: OnnxEmbedder,
    stored: StoredPassages,
    onCharacters: (count: number) => void,
  ) {
    this.#store = store;
    this.#embedder = embedder;
    this.#stored = stored;
    this.#onCharacters = onCharacters;
  }

  async add(file: string, text: string): Promise<void> {
    const embedder = this.#embedder;
    const markers = embedder.countTokens('');
    const passages = splitIntoPassages(text, {
      isMarkdown: isMarkdown(file),
      mostTokens: Math.min(MOST_PASSAGE_TOKENS, Math.floor(0.75 * embedder.maxTokens)),
      countTokens: (part) => embedder.countTokens(part) - markers,
    });
    // A long heading must not push the passage's own end out of the model's sight.
    for (const passage of passages)
      if (embedder.countTokens(embeddingInput(passage)) > embedder.maxTokens) passage.heading = '';
    this.#onCharacters(text.length - lengthOf(passages));
    this.#queue.push({ file, fileHash: hashOf(text), passages });
    this.#queuedCount += passages.length;
    if (this.#queuedCount >= PASSAGES_PER_COMMIT) await this.flush();
  }

  async flush(): Promise<void> {
    const queue = this.#queue;
    [this.#queue, this.#queuedCount] = [[], 0];
    const passages = queue.flatMap((entry) => entry.passages);
    const ids = queue.flatMap(({ file, passages }) => passages.map((_, index) => passageId(file, index)));
    const metadata = queue.flatMap(({ file, fileHash, passages }) =>
      passages.map(({ line, endLine, heading }): PassageMetadata => ({ file, line, endLine, heading, fileHash })),
    );
    const vectors = await this.#vectorsFor(passages);
    await this.#store.insertBatch({ ids, vectors, metadata, texts: passages.map((passage) => passage.text) });
    passages.forEach((passage, row) => this.#stored.idsByInput.set(hashOf(embeddingInput(passage)), ids[row]));

    const written = new Set(ids);
    this.#store.delete(
      queue.flatMap(({ file }) => this.#stored.files.get(file)?.ids ?? []).filter((id) => !written.has(id)),
    );
  }

  async #vectorsFor(passages: Passage[]): Promise<Float32Array[]> {
    const inputs = passages.map(embeddingInput);
    const vectors = new Map(inputs.map((input) => [input, this.#storedVector(input)]));
    const missing = [...vectors.keys()].filter((input) => !vectors.get(input));
    const length = lengthOf(passages);
    let reported = 0;
    const report = (share: number): void => {
      this.#onCharacters(share * length - reported);
      reported = share * length;
    };
    const embedded = await this.#embedder.embed(missing, { onProgress: ({ done, total }) => report(done / total) });
    report(1);
    missing.forEach((input, index) => vectors.set(input, embedded[index]));
    this.embeddedCount += missing.length;
    return inputs.map((input) => vectors.get(input) as Float32Array);
  }

  #storedVector(input: string): Float32Array | undefined {
    const id = this.#stored.idsByInput.get(hashOf(input));
    const entry = id === undefined ? undefined : this.#store.get(id);
    // This run may have given that id to another passage since.
    return entry && embeddingInput({ heading: entry.metadata?.heading, text: entry.text ?? '' }) === input
      ? entry.vector
      : undefined;
  }
}

function lengthOf(passages: Passage[]): number {
  return passages.reduce((sum, passage) => sum + passage.text.length, 0);
}
