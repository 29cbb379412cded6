import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scriptArguments, succeed } from '../support/processes.js';
import { scratchFolder } from '../support/scratch.js';

const LIMIT_KILOBYTES = 400_000;

// The limit counts all memory that is private to the process, and so that the system could not drop.
test.runIf(process.platform === 'linux')(
  'a bulk store of several times its memory is loaded, indexed and searched',
  () => {
    // On the project's disk, since the temporary folder may itself be in memory.
    const path = join(scratchFolder(join(ROOT, '.cache')), 'store.gr');
    const body = `
    const [DIMENSIONS, BATCH, COUNT] = [4096, 1000, 90000];
    const rowOf = (row, values = new Float32Array(DIMENSIONS)) => {
      for (let at = 0; at < DIMENSIONS; at++) values[at] = ((row * (at % 89 + 1)) % (997 + at % 7)) - 500;
      return values;
    };
    let store = MmapVectorStore.open(args[0], { dimensions: DIMENSIONS, m: 8, efConstruction: 16 });
    const vectors = new Float32Array(BATCH * DIMENSIONS);
    for (let first = 0; first < COUNT; first += BATCH) {
      const ids = Array.from({ length: BATCH }, (_, at) => String(first + at));
      ids.forEach((id, at) => rowOf(first + at, vectors.subarray(at * DIMENSIONS)));
      await store.insertBatch({ ids, vectors });
    }
    await store.buildIndex();
    store.close();
    store = MmapVectorStore.open(args[0], { readOnly: true });
    const nearest = [5, 89999].map((row) => store.search(rowOf(row).map((value) => value + 1), { exact: row === 5 })[0]);
    console.log(JSON.stringify([store.stats().pending, nearest[0].id, nearest[1].score > 0.5]));`;
    const limited = ['-c', `ulimit -d ${LIMIT_KILOBYTES}; exec "$@"`, 'bash', process.execPath];
    const { stdout } = succeed('bash', [...limited, ...scriptArguments(body, [path])], {
      env: { GRANARY_THREADS: '2' },
    });
    expect(JSON.parse(stdout)).toEqual([0, '5', true]);
    expect(statSync(path).size).toBeGreaterThan(3 * 1024 * LIMIT_KILOBYTES);
    expect(statSync(`${path}.graph.idx`).size).toBeGreaterThan(1024 * LIMIT_KILOBYTES);
  },
);
