import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DenseStore, GravityWellIndex, SearchHit } from '../../../src/index.js';
import { seconds } from '../../contender.js';
import { type Dataset, idsOf, K, rowCount, rowsNamed, rowsOf } from '../../data/dataset.js';
import { filterFor, makeMetadata } from '../../data/filters.js';
import { granary } from '../../granary.js';
import type { BuildDetails, EngineFactory, Prepared, Setting } from '../engine.js';

const FILE = 'vectors.gr';
const INSERTS_PER_TURN = 1000;
const COLD_SHARE = 0.9;

type Opener<Store> = (path: string, options: Pick<Dataset, 'dimensions' | 'metric'>, rows: number) => Store;
/** The outer call makes the input, and is not timed. The inner one fills the store and waits for its index. */
type Filler<Store> = (data: Dataset) => (store: Store) => Promise<BuildDetails | void>;

function fileSizes(folder: string): BuildDetails {
  const sizeOf = (name: string): number => statSync(join(folder, name)).size;
  const beside = readdirSync(folder).filter((name) => name !== FILE);
  return { fileBytes: sizeOf(FILE), indexBytes: beside.reduce((sum, name) => sum + sizeOf(name), 0) };
}

function searchWith(
  store: DenseStore,
  queries: Float32Array[],
  { effort, way, share }: Setting,
): Prepared<SearchHit[]> {
  const wells = store.constructor === granary.GravityWellIndex ? (store as GravityWellIndex) : undefined;
  const options = { k: K, [wells ? 'nprobe' : 'ef']: effort, ...(way === 'exact' && { exact: true }) };
  return {
    search(query) {
      if (!share) return store.search(queries[query], options);
      const { field, value } = filterFor(share, query);
      return store.search(queries[query], { k: K, ef: effort, filter: { [field]: value } });
    },
    rowsIn: rowsNamed,
    scanned: wells && (() => wells.stats().scanned),
  };
}

function engine<Store extends DenseStore>(open: Opener<Store>, filler: Filler<Store>): EngineFactory {
  return (data, folder) => {
    const { dimensions, metric } = data;
    const openStore = (): Store => open(join(folder, FILE), { dimensions, metric }, rowCount(data));
    const [fill, queries] = [filler(data), rowsOf(data.queries, dimensions)];
    let reopened: Store | undefined;
    return {
      async build() {
        const writer = openStore();
        const details = await fill(writer);
        writer.close();
        return { ...details, ...fileSizes(folder) };
      },
      async prepare(setting) {
        // Whatever the saved index lacks is linked on opening, which must not run beside anyone's timed queries.
        if (!reopened) await (reopened = openStore()).buildIndex();
        return searchWith(reopened, queries, setting);
      },
    };
  };
}

function inOneBatch(hasMetadata: boolean = false): Filler<DenseStore> {
  return (data) => {
    const metadata = hasMetadata ? makeMetadata(rowCount(data)) : undefined;
    const batch = { ids: idsOf(data), vectors: data.vectors, metadata };
    return async (store) => {
      await store.insertBatch(batch);
      await store.buildIndex();
    };
  };
}

/** Inserts a range of rows one by one, and waits for the index. */
function streamer(data: Dataset): (store: DenseStore, start?: number, end?: number) => Promise<BuildDetails> {
  const [ids, rows] = [idsOf(data), rowsOf(data.vectors, data.dimensions)];
  return async (store, start = 0, end = ids.length) => {
    let mostPending = 0;
    const streamSeconds = await seconds(async () => {
      for (let row = start; row < end; row++) {
        store.insert(ids[row], rows[row]);
        if (row % INSERTS_PER_TURN > 0) continue;
        // A real stream comes through the event loop.
        await nextTurn();
        mostPending = Math.max(mostPending, store.stats().pending);
      }
      await store.buildIndex();
    });
    return { streamSeconds, mostPending };
  };
}

const openVectorStore: Opener<DenseStore> = (path, options) => granary.VectorStore.open(path, options);

export const vectorStore: EngineFactory = engine(openVectorStore, inOneBatch());
export const vectorStoreWithMetadata: EngineFactory = engine(openVectorStore, inOneBatch(true));
export const streamedVectorStore: EngineFactory = engine(openVectorStore, streamer);

export function mmapStore(precision: 'float32' | 'float16'): EngineFactory {
  return engine(
    (path, options, initialCapacity) => granary.MmapVectorStore.open(path, { ...options, initialCapacity, precision }),
    inOneBatch(),
  );
}

export function cascadeIndex(preset: 'small' | 'large' | 'highRecall' | 'fastSearch'): EngineFactory {
  return engine((path, options) => granary.CascadeIndex.open(path, { ...options, preset }), inOneBatch());
}

/** It gets no sample, so learning the wells is part of the timed stream. */
export const gravityWellIndex: EngineFactory = engine(
  (path, options) => granary.GravityWellIndex.open(path, options),
  (data) => {
    const stream = streamer(data);
    return async (store) => ({ ...(await stream(store)), wells: store.stats().wells });
  },
);

export const hybridStore: EngineFactory = engine(
  (path, options, hotLimit) => granary.HybridVectorStore.open(path, { ...options, hotLimit }),
  (data) => {
    const [stream, rows] = [streamer(data), rowCount(data)];
    const coldRows = Math.round(COLD_SHARE * rows);
    return async (store) => {
      let hotSeconds = 0;
      const streamSeconds = await seconds(async () => {
        hotSeconds = await seconds(() => stream(store, 0, coldRows));
        await store.promoteToCold();
        await stream(store, coldRows);
      });
      if (store.coldCount !== coldRows || store.hotCount !== rows - coldRows)
        throw new Error(`Expected ${coldRows} of ${rows} vectors to be cold, but ${store.coldCount} are.`);
      return { streamSeconds, hotRate: coldRows / hotSeconds };
    };
  },
);
