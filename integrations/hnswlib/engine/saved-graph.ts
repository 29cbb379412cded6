import { bytesOf } from '../../../src/kv/format/cursor.js';
import type { Section } from '../../../src/kv/log/sidecar.js';
import { ioError } from '../../../src/storage/io-error.js';
import type { Linker } from './linker.js';
import type { NodeRecords } from './node-records.js';
import { ScratchFile } from './scratch-file.js';

/** An engine's contents, on their way to or from the saved index. */
export class SavedGraph {
  readonly offsets: Float64Array;
  readonly points: Uint32Array;
  /** In hnswlib's own format. */
  readonly #file: ScratchFile | undefined;
  readonly #fileBytes: number;
  readonly #failure: unknown;

  private constructor(
    offsets: Float64Array,
    points: Uint32Array,
    fileBytes: number,
    file: ScratchFile | undefined,
    failure?: unknown,
  ) {
    this.offsets = offsets;
    this.points = points;
    this.#fileBytes = fileBytes;
    this.#file = file;
    this.#failure = failure;
  }

  /** Never throws: a failure shows when the sections are read, where the store expects one. */
  static of(records: NodeRecords, { graph, table }: Linker, written: ScratchFile | undefined): SavedGraph {
    const [offsets, points] = [Float64Array.from(records.offsets), Uint32Array.from(table.points)];
    let file = written;
    try {
      file ??= new ScratchFile(records.file.path);
      if (!written) graph.writeNow(file.path);
      // hnswlib reports no failed write. It does refuse to load a file that is cut short.
      if (file.size === 0) throw new Error('hnswlib wrote nothing');
      return new SavedGraph(offsets, points, file.size, file);
    } catch (error) {
      return new SavedGraph(offsets, points, 1, file, ioError('save the graph of', records.file.path, error));
    }
  }

  /** With sections that wait to be filled. */
  static blank([nodeCount, linkedCount, fileBytes]: number[], storePath: string): SavedGraph {
    const [offsets, points] = [new Float64Array(nodeCount), new Uint32Array(linkedCount)];
    return new SavedGraph(offsets, points, fileBytes, new ScratchFile(storePath));
  }

  get state(): number[] {
    return [this.offsets.length, this.points.length, this.#fileBytes];
  }

  get graphPath(): string {
    return this.#openFile().path;
  }

  sections(direction: 'save' | 'load'): Section[] {
    const copy = (start: number, chunk: Uint8Array): void =>
      direction === 'save' ? this.#openFile().read(start, chunk) : this.#openFile().write(start, chunk);
    return [bytesOf(this.offsets), bytesOf(this.points), { length: this.#fileBytes, copy }];
  }

  release(): void {
    this.#file?.remove();
  }

  #openFile(): ScratchFile {
    if (this.#failure || !this.#file) throw this.#failure;
    return this.#file;
  }
}
