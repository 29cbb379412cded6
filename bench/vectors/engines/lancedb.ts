import { createRequire } from 'node:module';
import type { Table } from '@lancedb/lancedb';
import type { Table as ArrowTable } from 'apache-arrow';
import { type Dataset, K, rowCount, rowsOf } from '../../data/dataset.js';
import { FIELDS, makeColumns, sqlFilterFor } from '../../data/filters.js';
import { type EngineFactory, M, type Prepared } from '../engine.js';

const load = createRequire(import.meta.url);
const REFINE_FACTOR = 2;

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

export function lancedb(efConstruction: number): EngineFactory {
  return (data, folder) => {
    const { connect, Index } = load('@lancedb/lancedb') as typeof import('@lancedb/lancedb');
    const distanceType = data.metric === 'cosine' ? 'dot' : 'l2';
    const [rows, queryRows] = [toArrow(data), rowsOf(data.queries, data.dimensions)];
    let table: Table;
    return {
      async build() {
        table = await (await connect(folder)).createTable('bench', rows);
        // One partition makes one graph, as its documentation advises for up to a million rows.
        const config = Index.hnswSq({ distanceType, numPartitions: 1, m: M, efConstruction });
        await table.createIndex('vector', { config });
        for (const field of FIELDS) await table.createIndex(field, { config: Index.bitmap() });
        for (const { name } of await table.listIndices()) await table.prewarmIndex(name);
      },
      prepare({ effort = K, way, share }): Prepared<ArrowTable> {
        return {
          search(query) {
            // Asking for no column spares it a read of the table. Filters apply before the search by default.
            const search = table.vectorSearch(queryRows[query]).distanceType(distanceType).limit(K);
            search.select(['_distance']).withRowId().fastSearch();
            if (share) search.where(sqlFilterFor(share, query));
            if (way === 're-rank') search.refineFactor(REFINE_FACTOR).ef(Math.max(effort, REFINE_FACTOR * K));
            else search.ef(effort);
            return search.toArrow();
          },
          // The table is one fragment, in which a row's id is its number.
          rowsIn: (result) => Array.from(result.getChild('_rowid') ?? [], Number),
        };
      },
    };
  };
}
