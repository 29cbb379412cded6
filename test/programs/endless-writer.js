// Writes, compacts and builds until it is killed. It appends a byte to a file for each step that has returned.
import { openSync, writeSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { HybridVectorStore, KeyValueStore, MmapVectorStore, VectorStore } from '../../dist/esm/index.js';
import { DIMENSIONS, keyValueWrites, vectorWrites } from './workloads.js';

const [kind, path, firstStep, durability, journalPath] = process.argv.slice(2);
const journal = openSync(journalPath, 'w');
const dense = { durability, dimensions: DIMENSIONS, indexThreshold: 1000 };
const store = {
  kv: () => KeyValueStore.open(path, { durability }),
  vectors: () => VectorStore.open(path, dense),
  bulk: () => MmapVectorStore.open(path, dense),
  hybrid: () => HybridVectorStore.open(path, { ...dense, hotLimit: 20 }),
}[kind]();
// This makes a batch large enough to be written on a thread.
const padding = kind === 'bulk' ? 'x'.repeat(4000) : undefined;

function writeKeys(writes) {
  if (writes.length === 1) return store.put(...writes[0]);
  store.transaction(() =>
    writes.forEach(([key, value]) => (value === undefined ? store.delete(key) : store.put(key, value))),
  );
}

function writeVectors(writes) {
  const [ids, entries] = [writes.map(([id]) => id), writes.map(([, entry]) => entry)];
  if (!entries[0]) return store.delete(ids);
  if (ids.length === 1) return store.insert(ids[0], entries[0].vector, { metadata: entries[0].metadata });
  return store.insertBatch({
    ids,
    vectors: entries.map((entry) => entry.vector),
    metadata: entries.map((entry) => entry.metadata),
    texts: entries.map(() => padding),
  });
}

console.log('ready');
let compaction;
for (let step = Number(firstStep); ; step++) {
  await (kind === 'kv' ? writeKeys(keyValueWrites(step)) : writeVectors(vectorWrites(step)));
  // The byte also tells what else was going on: compacting, building, both, or neither.
  writeSync(journal, String(Number(Boolean(compaction)) + 2 * Number(store.stats().pending > 0)));
  if (step % (kind === 'kv' ? 900 : 70) === 0)
    compaction ??= store.compact({ keepVersions: 1 }).then(() => (compaction = undefined));
  if (step % 10 === 0) await nextTurn();
}
