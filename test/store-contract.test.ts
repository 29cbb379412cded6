// What every kind of store must do alike.
import { describe, expect, test } from 'vitest';
import { GranaryError, KeyValueStore, SparseVectorStore } from '../src/index.js';
import { DENSE_STORES } from './support/dense-stores.js';
import { closedAfterTest, scratchPath } from './support/scratch.js';

const SHARED_READS = {
  flush: [],
  verify: [],
  stats: [],
  size: [],
  backup: () => [scratchPath()],
  get: ['a'],
  has: ['a'],
};
const ENTRY_READS = { ...SHARED_READS, searchBatch: [[]], ids: [], getProperty: ['p'] };
const ENTRY_WRITES = {
  insertBatch: [{ ids: [], vectors: [] }],
  setProperty: ['p', 1],
  compact: [],
  delete: ['b'],
  deleteWhere: [{}],
};
const DENSE_READS = {
  ...ENTRY_READS,
  search: [[1, 0]],
  searchText: ['a'],
  searchHybrid: [{ vector: [1, 0], text: 'a' }],
  searchMmr: [[1, 0]],
  buildIndex: [],
  buildTextIndex: [],
};
const OWN_READS = { 'hybrid-vectors': { searchHot: [[1, 0]], searchCold: [[1, 0]], hotCount: [], coldCount: [] } };
const OWN_WRITES = {
  'mmap-vectors': { checkpoint: [] },
  'gravity-well': { initialize: [[1, 0]] },
  'hybrid-vectors': { promoteToCold: [] },
};
const KINDS = {
  kv: {
    open: (path, options) => KeyValueStore.open(path, options),
    reads: {
      ...SHARED_READS,
      getFloat: ['a'],
      getInt: ['b'],
      getText: ['b'],
      getBytes: ['b'],
      getVector: ['b'],
      keys: [],
      history: ['a'],
      historyTensor: ['a'],
    },
    writes: { put: ['a', 1], putBatch: [[['a', 2]]], transaction: [() => {}], compact: [], delete: ['b'] },
  },
  sparse: {
    open: (path, options) => SparseVectorStore.open(path, options),
    reads: { ...ENTRY_READS, search: [{ wheat: 1 }] },
    writes: { insert: ['a', { wheat: 1 }], ...ENTRY_WRITES },
  },
  ...Object.fromEntries(
    DENSE_STORES.map(({ Store, kind }) => [
      kind,
      {
        open: (path, options) => Store.open(path, { dimensions: 2, ...options }),
        reads: { ...DENSE_READS, ...OWN_READS[kind] },
        writes: { insert: ['a', [1, 0]], ...ENTRY_WRITES, ...OWN_WRITES[kind] },
      },
    ]),
  ),
};

async function outcomes(store, calls) {
  const codes = new Set();
  for (const [name, args] of Object.entries(calls)) {
    try {
      await (typeof store[name] !== 'function'
        ? store[name]
        : store[name](...(typeof args === 'function' ? args() : args)));
      codes.add('ok');
    } catch (error) {
      codes.add(error instanceof GranaryError ? error.code : `${name}: ${error}`);
    }
  }
  return [...codes];
}

describe.each(Object.keys(KINDS))('a %s store', (kind) => {
  const { open, reads, writes } = KINDS[kind];

  test('has no method that this suite leaves out', () => {
    const names = [];
    for (let object = closedAfterTest(open(':memory:')); (object = Object.getPrototypeOf(object)) !== Object.prototype;)
      names.push(...Object.getOwnPropertyNames(object));
    expect(new Set(names)).toEqual(new Set(['constructor', 'close', ...Object.keys({ ...reads, ...writes })]));
  });

  test.each(['file', ':memory:'])('in %s takes every call while open, and none once closed', async (place) => {
    const store = open(place === 'file' ? scratchPath() : place);
    expect(await outcomes(store, { ...writes, ...reads })).toEqual(['ok']);
    expect(store.stats()).toMatchObject({ kind, count: 1, formatVersion: 1 });
    store[Symbol.dispose]();
    store.close();
    expect(await outcomes(store, { ...writes, ...reads })).toEqual(['CLOSED']);
  });

  test('that is read-only takes reads, and refuses writes', async () => {
    const path = scratchPath();
    const [writer, reader] = [closedAfterTest(open(path)), closedAfterTest(open(path, { readOnly: true }))];
    await outcomes(writer, writes);
    expect([await outcomes(reader, reads), await outcomes(reader, writes), reader.size]).toEqual([
      ['ok'],
      ['READ_ONLY'],
      1,
    ]);
  });

  test('does not start a long call whose signal has already fired', async () => {
    const [store, options] = [closedAfterTest(open(scratchPath())), { signal: AbortSignal.abort() }];
    expect(await outcomes(store, { compact: [options], verify: [options], backup: [scratchPath(), options] })).toEqual([
      'ABORTED',
    ]);
  });
});
