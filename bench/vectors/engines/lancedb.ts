import { createRequire } from 'node:module';
import type { Table } from '@lancedb/lancedb';
import type { Table as ArrowTable } from 'apache-arrow';
import { type Dataset, K, rowCount, rowsOf } from '../../data/dataset.js';
import { FIELDS, makeColumns, sqlFilterFor } from '../../data/filters.js';
import type { EngineFactory, Prepared } from '../engine.js';

const load = createRequire(import.meta.url);
const ROWS_PER_PARTITION = 1000;

function toArrow(data: Dataset): ArrowTable {
  const arrow = load('apache-arrow') as typeof import('apache-arrow');
  const type = new arrow.FixedSizeList(data.dimensions, new arrow.Field('item', new arrow.Float32(), true));
  const child = arrow.makeData({ type: new arrow.Float32(), data: data.vectors });
  const columns = Object.entries(makeColumns(rowCount(data)));
  return new arrow.Table({
    vector: arrow.makeVector(arrow.makeData({ type, length: rowCount(data), child })),
    ...Object.fromEntries(columns.map(([field, values]) => [field, arrow.makeVector(Int32Array.from(values))])),
  });
}

/** Under a filter, IVF_FLAT matches or beats its HNSW_SQ and IVF_RQ indexes. The effort is `nprobes`. */
export const lancedb: EngineFactory = (data, folder) => {
  const { connect, Index } = load('@lancedb/lancedb') as typeof import('@lancedb/lancedb');
  const distanceType = data.metric === 'cosine' ? 'dot' : 'l2';
  const [rows, queryRows] = [toArrow(data), rowsOf(data.queries, data.dimensions)];
  let table: Table;
  return {
    async build() {
      table = await (await connect(folder)).createTable('bench', rows);
      const numPartitions = Math.ceil(rowCount(data) / ROWS_PER_PARTITION);
      await table.createIndex('vector', { config: Index.ivfFlat({ distanceType, numPartitions }) });
      for (const field of FIELDS) await table.createIndex(field, { config: Index.bitmap() });
      for (const { name } of await table.listIndices()) await table.prewarmIndex(name);
    },
    prepare({ effort, share }): Prepared<ArrowTable> {
      return {
        search(query) {
          const search = table.vectorSearch(queryRows[query]).distanceType(distanceType).limit(K);
          // Asking for no stored column spares it a read of the table.
          search.select(['_distance']).withRowId().fastSearch();
          // It filters before the search by default.
          if (share) search.where(sqlFilterFor(share, query));
          if (effort) search.nprobes(effort);
          return search.toArrow();
        },
        // The table is one fragment, in which a row's id is its number.
        rowsIn: (result) => Array.from(result.getChild('_rowid') ?? [], Number),
      };
    },
  };
};
