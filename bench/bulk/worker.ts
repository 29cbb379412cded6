import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder, serve } from '../contender.js';
import { loadDataset } from '../data/catalogue.js';
import { idsOf, rowsOf } from '../data/dataset.js';
import { type Batch, DIMENSIONS, WRITERS } from './writers.js';

export interface Round {
  writtenSeconds: number;
  /** From the same start. */
  syncedSeconds: number;
  fileBytes: number;
}

const scratch = scratchFolder();

let batch: Batch;

const methods = {
  /** Joins each gloss to the next, and gives the number of rows. */
  async load(rows: number | null): Promise<number> {
    const data = await loadDataset({ name: 'glosses', rows: rows ?? undefined });
    const glosses = rowsOf(data.vectors, data.dimensions);
    batch = { ids: idsOf(data), vectors: new Float32Array(glosses.length * DIMENSIONS) };
    rowsOf(batch.vectors, DIMENSIONS).forEach((joined, row) => {
      joined.set(glosses[row]);
      joined.set(glosses[(row + 1) % glosses.length], data.dimensions);
    });
    return glosses.length;
  },

  async round(writerName: string): Promise<Round> {
    const folder = mkdtempSync(join(scratch, 'round-'));
    const path = join(folder, 'vectors');
    const startedAt = performance.now();
    const written = await WRITERS[writerName](path, batch);
    const writtenSeconds = (performance.now() - startedAt) / 1000;
    await written.sync();
    const syncedSeconds = (performance.now() - startedAt) / 1000;
    written.close();
    const fileBytes = statSync(path).size;
    rmSync(folder, { recursive: true });
    return { writtenSeconds, syncedSeconds, fileBytes };
  },
};

export type BulkWorker = typeof methods;
serve(methods);
