import { cpSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { KeyValueStore, runtimeInfo, VectorStore } from '../src/index.js';
import { PACKAGE_URL, ROOT, runScript, scriptArguments, startNode, succeed } from './support/processes.js';
import { closedAfterTest, codeOf, nextTurn, scratchFolder, scratchPath } from './support/scratch.js';
import { idsFor, sampleVectors } from './support/vectors.js';

const onLinux = test.runIf(process.platform === 'linux');
const TRY_TO_WRITE =
  "try { KeyValueStore.open(args[0]); console.log('opened'); } catch (error) { console.log(error.code); }";

test.each([
  ['1', '1'],
  ['1', '0'],
  ['0', '1'],
  ['0', '0'],
])('the lock holds and dies with its process (addon: %s, then %s)', async (first, second) => {
  const path = scratchPath();
  const holder = startNode(
    scriptArguments(
      "const kv = KeyValueStore.open(args[0]); await kv.compact(); console.log('ready'); setInterval(() => kv, 1000);",
      [path],
    ),
    { GRANARY_NATIVE: first },
  );
  await holder.printed('ready');
  expect(runScript(TRY_TO_WRITE, [path], { GRANARY_NATIVE: second }).stdout).toBe('LOCKED\n');
  await holder.kill();
  expect(runScript(TRY_TO_WRITE, [path], { GRANARY_NATIVE: second }).stdout).toBe('opened\n');
  expect(readdirSync(dirname(path))).toEqual(['store.gr']);
});

test('a second writer in the same process is refused, and readers do not disturb the lock', () => {
  const path = scratchPath();
  closedAfterTest(KeyValueStore.open(path));
  expect(codeOf(() => KeyValueStore.open(path))).toBe('LOCKED');
  KeyValueStore.open(path, { readOnly: true }).close();
  expect(runScript(TRY_TO_WRITE, [path]).stdout).toBe('LOCKED\n');
});

test('a reader sees every commit whole while another process writes and compacts', async () => {
  const path = scratchPath();
  const writer = startNode(
    scriptArguments(
      `const kv = KeyValueStore.open(args[0]);
       console.log('ready');
       for (let round = 1; round <= 60; round++) {
         for (let put = 0; put < 2000; put++) kv.put('single', round * 2000 + put);
         kv.transaction(() => { for (let key = 0; key < 400; key++) kv.put(round + '/' + key, crypto.getRandomValues(new Uint8Array(2000))); });
         if (round % 10 === 0) await kv.compact({ keepVersions: 1 });
       }
       kv.close();`,
      [path],
    ),
  );
  await writer.printed('ready');
  const reader = closedAfterTest(KeyValueStore.open(path, { readOnly: true }));
  const sizes = new Set();
  for (let last = 0; writer.isRunning(); await nextTurn()) {
    const [single, size] = [reader.getFloat('single') ?? 0, reader.size];
    expect([single >= last, size % 400 <= 1]).toEqual([true, true]);
    last = single;
    sizes.add(size);
  }
  expect([writer.ending(), reader.size, reader.get('single')]).toEqual([[0, ''], 24_001, 121_999]);
  expect(sizes.size).toBeGreaterThan(5);
});

test('a reader searches whole batches while another process inserts and compacts', async () => {
  const path = scratchPath();
  const writer = startNode(
    scriptArguments(
      `const store = VectorStore.open(args[0], { dimensions: 16, indexThreshold: 2000 });
       console.log('ready');
       const ids = Array.from({ length: 3000 }, (_, row) => String(row));
       for (let round = 1; round <= 30; round++) {
         await store.insertBatch({ ids, vectors: Float32Array.from({ length: 48000 }, Math.random), metadata: ids.map(() => ({ round })) });
         if (round % 4 === 0) await store.compact();
       }
       store.close();`,
      [path],
    ),
  );
  await writer.printed('ready');
  const reader = closedAfterTest(VectorStore.open(path, { readOnly: true }));
  const roundsOfHits = () => reader.search(Array(16).fill(1), { k: 40 }).map((hit) => hit.metadata.round);
  for (; writer.isRunning(); await nextTurn()) {
    const rounds = roundsOfHits();
    if (rounds.length > 0) expect(rounds).toEqual(Array(40).fill(rounds[0]));
  }
  expect([writer.ending(), roundsOfHits()]).toEqual([[0, ''], Array(40).fill(30)]);
});

test('four worker threads use stores and exit, and one is terminated in mid-build', () => {
  const worker = `
    const { parentPort, workerData } = require('node:worker_threads');
    import(${JSON.stringify(PACKAGE_URL)}).then(async ({ VectorStore }) => {
      const store = VectorStore.open(workerData.path, { dimensions: 64, efConstruction: workerData.isVictim ? 2000 : 20 });
      const vectors = Float32Array.from({ length: 12000 * 64 }, Math.random);
      await store.insertBatch({ ids: Array.from({ length: 12000 }, (_, row) => String(row)), vectors });
      if (workerData.isVictim) parentPort.postMessage(store.stats().pending);
      await store.buildIndex();
      parentPort.postMessage(store.search(vectors.subarray(0, 64))[0].id);
    });`;
  const { stdout } = runScript(
    `import { Worker } from 'node:worker_threads';
     import { once } from 'node:events';
     const messages = await Promise.all([0, 1, 2, 3].map(async (index) => {
       const workerData = { path: args[0] + index, isVictim: index === 0 };
       const worker = new Worker(${JSON.stringify(worker)}, { eval: true, execArgv: [], workerData });
       const exited = once(worker, 'exit');
       const [message] = await once(worker, 'message');
       await (index === 0 ? worker.terminate() : exited);
       return index === 0 ? message > 0 : message;
     }));
     console.log(JSON.stringify([messages, VectorStore.open(args[0] + 0).size]));`,
    [scratchPath()],
  );
  expect(JSON.parse(stdout)).toEqual([[true, '0', '0', '0'], 12_000]);
});

test('a program that never closes its stores still ends, in mid-build too', () => {
  const body = `
    const store = VectorStore.open(args[0], { dimensions: 64, efConstruction: 4000, durability: 'buffered' });
    await store.insertBatch({ ids: Array.from({ length: 40000 }, (_, row) => String(row)), vectors: Float32Array.from({ length: 40000 * 64 }, Math.random) });
    process.on('exit', () => console.log(store.stats().pending > 0));`;
  expect(runScript(body, [scratchPath()]).stdout).toBe('true\n');
});

onLinux('2,000 openings leave handles, maps, threads and memory level', () => {
  const path = scratchPath();
  const { stdout } = succeed(process.execPath, [
    '--expose-gc',
    ...scriptArguments(
      `import { readdirSync, readFileSync } from 'node:fs';
       const cycle = async (count) => {
         for (let round = 0; round < count; round++) {
           const store = VectorStore.open(args[0], { dimensions: 32 });
           for (let row = store.size; row < 300; row++) store.insert(String(row), Float32Array.from({ length: 32 }, Math.random));
           store.search(new Float32Array(32).fill(1));
           store[Symbol.dispose]();
           if (round % 50 === 0) await new Promise(setImmediate).then(gc);
         }
         const maps = readFileSync('/proc/self/maps', 'utf8').split(args[0]).length;
         return { counts: [readdirSync('/proc/self/fd').length, readdirSync('/proc/self/task').length, maps], bytes: process.memoryUsage.rss() };
       };
       console.log(JSON.stringify([await cycle(1000), await cycle(2000)]));`,
      [path],
    ),
  ]);
  const [before, after] = JSON.parse(stdout);
  expect(after.counts).toEqual(before.counts);
  expect(after.bytes - before.bytes).toBeLessThan(20e6);
  rmSync(path);
});

test('a full disk is an error, and the store goes on with all that it acknowledged', () => {
  const path = scratchPath();
  const body = `
    const kv = KeyValueStore.open(args[0]);
    let count = 0;
    try { for (;; count++) kv.put('key/' + count, 'x'.repeat(500)); } catch (error) { console.log(JSON.stringify([error.code, count, kv.size])); }
    kv.close();`;
  const { stdout } = succeed('bash', [
    '-c',
    'ulimit -f 1500; exec "$@"',
    'bash',
    process.execPath,
    ...scriptArguments(body, [path]),
  ]);
  const [code, count, size] = JSON.parse(stdout);
  expect([code, size, closedAfterTest(KeyValueStore.open(path)).size]).toEqual(['DISK_FULL', count, count]);
  expect(count).toBeGreaterThan(2500);
});

onLinux('"buffered" syncs in the background while the program computes', () => {
  const body = `
    import { readFileSync } from 'node:fs';
    const kv = KeyValueStore.open(args[0], { durability: args[1] });
    const dirtyKilobytes = () => {
      const maps = readFileSync('/proc/self/smaps', 'utf8').split(/\\n(?=[0-9a-f]+-)/).filter((map) => / rw-s /.test(map) && map.includes(args[0]));
      return maps.join().match(/(?<=_Dirty: +)\\d+/g).reduce((sum, size) => sum + Number(size), 0);
    };
    const compute = (mostMs, isDone) => { for (const end = Date.now() + mostMs; Date.now() < end && !isDone(); ); };
    kv.put('first', 0);
    compute(1000, () => false);
    for (let put = 0; put < 1000; put++) kv.put('k', put);
    compute(args[1] === 'buffered' ? 15000 : 200, () => dirtyKilobytes() === 0);
    console.log(dirtyKilobytes() > 0);`;
  // On the project's disk, since the temporary folder may be in memory, where pages stay dirty.
  const path = join(ROOT, '.cache', `buffered-${process.pid}.gr`);
  const results = ['process', 'buffered'].map((durability) => runScript(body, [path, durability]).stdout);
  rmSync(path);
  expect(results).toEqual(['true\n', 'false\n']);
});

const SEARCH = `
  const store = VectorStore.open(args[0], { readOnly: true });
  const hits = store.search(store.get('5').vector.map((value, at) => value + (at % 3)), { filter: { even: true }, k: 3, ef: 20 });
  console.log(JSON.stringify({ ...runtimeInfo(), ids: hits.map((hit) => hit.id), distance: hits[0].distance }));`;

async function searchableStore(metric = 'cosine') {
  const path = scratchPath();
  const store = VectorStore.open(path, { dimensions: 300, metric, indexThreshold: 1000 });
  await store.insertBatch({
    ids: idsFor(3000),
    vectors: sampleVectors(3000, 300),
    metadata: idsFor(3000).map((id) => ({ even: id % 2 === 0 })),
  });
  await store.buildIndex();
  store.close();
  const { ids, distance } = JSON.parse(runScript(SEARCH, [path]).stdout);
  return { path, expected: { ids, distance: expect.closeTo(distance, 2) } };
}

test.each(['cosine', 'euclidean', 'dot'])(
  'every instruction set, and no addon at all, gives the same %s hits',
  async (metric) => {
    const { path, expected } = await searchableStore(metric);
    for (const simd of runtimeInfo().simd === 'avx512-vnni' ? ['avx2', 'plain'] : ['plain']) {
      expect(JSON.parse(runScript(SEARCH, [path], { GRANARY_SIMD: simd }).stdout)).toMatchObject({
        ...expected,
        native: true,
        simd,
      });
    }
    const { stdout, stderr } = runScript(SEARCH, [path], { GRANARY_NATIVE: '0' });
    expect(JSON.parse(stdout)).toMatchObject({ ...expected, native: false });
    expect(stderr.match(/GranaryWarning: .*/g)).toEqual([expect.stringContaining('GRANARY_NATIVE is 0')]);
  },
);

test('an addon that is missing, cannot load, or was left behind by a bundler gives one warning with the cause', async () => {
  const { path, expected } = await searchableStore();
  const project = scratchFolder();
  const copy = join(project, 'node_modules/granarydb');
  for (const part of ['dist', 'docs', 'package.json']) cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  for (const name of ['lz4js', '@petamoriken'])
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  const program = join(project, 'program.mjs');
  writeFileSync(
    program,
    `import { VectorStore, runtimeInfo } from 'granarydb'; const args = process.argv.slice(2);${SEARCH}`,
  );
  const expectFallback = (file, cause) => {
    const { stdout, stderr } = succeed(process.execPath, [file, path]);
    expect(JSON.parse(stdout)).toMatchObject({ ...expected, native: false });
    expect(stderr.match(/GranaryWarning: .*/g)).toEqual([expect.stringMatching(cause)]);
  };

  expectFallback(program, /no addon for/);
  const addonFolder = join(copy, 'prebuilds', `${process.platform}-${process.arch}`);
  mkdirSync(addonFolder, { recursive: true });
  writeFileSync(join(addonFolder, 'granary.node'), 'not a library '.repeat(20));
  expectFallback(program, /granary\.node/);
  for (const [format, name] of [
    ['esm', 'bundle.mjs'],
    ['cjs', 'bundle.cjs'],
  ]) {
    const outfile = join(project, 'out/deep', name);
    buildSync({ entryPoints: [program], bundle: true, platform: 'node', format, outfile, logLevel: 'silent' });
    expectFallback(outfile, /--external:granarydb/);
  }
});

test('the addon lends no memory to JavaScript, which Electron would forbid', () => {
  const symbols = succeed('nm', [
    '-u',
    join(ROOT, `prebuilds/${process.platform}-${process.arch}/granary.node`),
  ]).stdout;
  expect(symbols).toContain('napi_get_typedarray_info');
  expect(symbols).not.toMatch(/napi_create_external_(array)?buffer/);
});
