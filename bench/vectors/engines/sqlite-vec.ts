import { createRequire } from 'node:module';
import { join } from 'node:path';
import { K, rowsOf } from '../../data/dataset.js';
import type { EngineFactory, Prepared } from '../engine.js';

const load = createRequire(import.meta.url);

export const sqliteVec: EngineFactory = ({ dimensions, vectors, queries }, folder) => {
  const database = new (load('better-sqlite3'))(join(folder, 'vectors.db'));
  load('sqlite-vec').load(database);
  for (const pragma of [
    'page_size = 65536',
    'locking_mode = EXCLUSIVE',
    'mmap_size = 2000000000',
    'cache_size = -1048576',
  ])
    database.pragma(pragma);
  const queryRows = rowsOf(queries, dimensions);
  return {
    build() {
      // The Euclidean distance is its fastest, and ranks vectors of unit length as the cosine does.
      database.exec(`CREATE VIRTUAL TABLE items USING vec0(vector float[${dimensions}] distance_metric=l2)`);
      const insert = database.prepare('INSERT INTO items (rowid, vector) VALUES (?, ?)');
      database.transaction(() =>
        rowsOf(vectors, dimensions).forEach((vector, row) => insert.run(BigInt(row), vector)),
      )();
    },
    prepare(): Prepared<number[]> {
      const select = database.prepare(`SELECT rowid FROM items WHERE vector MATCH ? AND k = ${K}`).pluck();
      return { search: (query) => select.all(queryRows[query]), rowsIn: (rows) => rows };
    },
  };
};
