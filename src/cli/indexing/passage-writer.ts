import type { OnnxEmbedder } from '../../../integrations/onnx/index.js';
import type { Passage } from '../../formats/passages.js';
import type { VectorStore } from '../../index.js';
import { cutFile } from './file-cutting.js';
import { placeholderVector, setAwaitsModel } from './placeholders.js';
import type { Skipped } from './source-files.js';
import { orSkipped, type Source } from './source-reading.js';
import {
  embeddingInput,
  hashOf,
  passageId,
  type PassageMetadata,
  passagesOf,
  type StoredFile,
  type StoredPassages,
} from './stored-passages.js';

// Enough to sort into even batches, and little to lose if the run is stopped.
const PASSAGES_PER_COMMIT = 256;

interface QueuedFile {
  file: string;
  fileHash: string;
  passages: Passage[];
}

/**
 * Embeds files' passages and stores them. A file's passages are always committed together. Without an embedder, new
 * text is stored with a placeholder for its vector.
 */
export class PassageWriter {
  embeddedCount = 0;
  readonly #store: VectorStore;
  readonly #embedder: OnnxEmbedder | undefined;
  readonly #stored: StoredPassages;
  readonly #onCharacters: (count: number) => void;
  readonly #filesByHash: Map<string | undefined, StoredFile>;
  #queue: QueuedFile[] = [];
  #queuedCount = 0;

  /** `onCharacters` hears how much more of the text is done. */
  constructor(
    store: VectorStore,
    embedder: OnnxEmbedder | undefined,
    stored: StoredPassages,
    onCharacters: (count: number) => void,
  ) {
    this.#store = store;
    this.#embedder = embedder;
    this.#stored = stored;
    this.#onCharacters = onCharacters;
    this.#filesByHash = new Map(Array.from(stored.files.values(), (file) => [file.hash, file]));
  }

  /** Returns the reason if the file could not be cut. The store then keeps what it has from it. */
  async add(file: string, source: Source): Promise<Skipped | undefined> {
    const content = await source.parse();
    if ('reason' in content) return content;
    const passages =
      (this.#embedder ? undefined : this.#passagesOfCopy(source.hash)) ??
      (await orSkipped(file, () => cutFile(content, this.#embedder)));
    if ('reason' in passages) return passages;
    this.#onCharacters(content.length - lengthOf(passages));
    await this.addPassages(file, source.hash, passages);
    return undefined;
  }

  /** For a file that is cut already. */
  async addPassages(file: string, fileHash: string, passages: Passage[]): Promise<void> {
    this.#queue.push({ file, fileHash, passages });
    this.#queuedCount += passages.length;
    if (this.#queuedCount >= PASSAGES_PER_COMMIT) await this.flush();
  }

  async flush(): Promise<void> {
    const queue = this.#queue;
    [this.#queue, this.#queuedCount] = [[], 0];
    const passages = queue.flatMap((entry) => entry.passages);
    const ids = queue.flatMap(({ file, passages }) => passages.map((_, index) => passageId(file, index)));
    const metadata = queue.flatMap(({ file, fileHash, passages }) =>
      passages.map(({ line, endLine, heading, page }): PassageMetadata => ({
        file,
        ...(page !== undefined && { page }),
        line,
        endLine,
        heading,
        fileHash,
      })),
    );
    const placeholder = placeholderVector(this.#store);
    const vectors = (await this.#vectorsFor(passages)).map((vector, row) => {
      if (vector) this.#stored.idsByInput.set(hashOf(embeddingInput(passages[row])), ids[row]);
      else metadata[row].awaitsModel = true;
      return vector ?? placeholder;
    });
    // First, so that a stopped run cannot leave placeholders that the store does not know of.
    if (vectors.includes(placeholder)) setAwaitsModel(this.#store, true);
    await this.#store.insertBatch({ ids, vectors, metadata, texts: passages.map((passage) => passage.text) });

    const written = new Set(ids);
    this.#store.delete(
      queue.flatMap(({ file }) => this.#stored.files.get(file)?.ids ?? []).filter((id) => !written.has(id)),
    );
  }

  /** Without the model's tokenizer, a renamed file would be cut in other places, and so lose its vectors. */
  #passagesOfCopy(fileHash: string): Passage[] | undefined {
    const original = this.#filesByHash.get(fileHash);
    return original && passagesOf(this.#store, original);
  }

  async #vectorsFor(passages: Passage[]): Promise<(Float32Array | undefined)[]> {
    const inputs = passages.map(embeddingInput);
    const vectors = new Map(inputs.map((input) => [input, this.#storedVector(input)]));
    const missing = [...vectors.keys()].filter((input) => !vectors.get(input));
    const length = lengthOf(passages);
    let reported = 0;
    const report = (share: number): void => {
      this.#onCharacters(share * length - reported);
      reported = share * length;
    };
    // Written out, since a passage that happens to begin with the query prefix would be taken for a question.
    const prefixed = missing.map((input) => (this.#embedder?.passagePrefix ?? '') + input);
    const embedded =
      (await this.#embedder?.embed(prefixed, { onProgress: ({ done, total }) => report(done / total) })) ?? [];
    report(1);
    embedded.forEach((vector, index) => vectors.set(missing[index], vector));
    this.embeddedCount += embedded.length;
    return inputs.map((input) => vectors.get(input));
  }

  #storedVector(input: string): Float32Array | undefined {
    const id = this.#stored.idsByInput.get(hashOf(input));
    const entry = id === undefined ? undefined : this.#store.get(id);
    // This run may have given that id to another passage since.
    return entry &&
      !entry.metadata?.awaitsModel &&
      embeddingInput({ heading: entry.metadata?.heading, text: entry.text ?? '' }) === input
      ? entry.vector
      : undefined;
  }
}

function lengthOf(passages: Passage[]): number {
  return passages.reduce((sum, passage) => sum + passage.text.length, 0);
}
