import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KeyValueStore, VectorStore } from '../src/index.js';
import { withoutHub } from './support/closed-hub.js';
import { NOTES, writeFiles } from './support/notes.js';
import { granary } from './support/processes.js';
import { closedAfterTest, flipByte, scratchFolder, scratchPath } from './support/scratch.js';

const json = (...args) => JSON.parse(granary([...args, '--json']).stdout);

function keyValueStore(count = 5) {
  const path = scratchPath();
  const store = KeyValueStore.open(path);
  for (let index = 0; index < count; index++) store.put(`key/${index}`, `value ${index}.`);
  store.close();
  return path;
}

test('misuse exits with 2, and help with 0', () => {
  for (const args of [
    [],
    ['nothing'],
    ['verify'],
    ['search', 's', 'q', '-k', 'many'],
    ['search', 's', ' '],
    ['search', 's', 'q', '--mode', 'fuzzy'],
    ['kv', 'put', 's', 'k'],
    ['index', 's', '.', '--encoding', 'x'],
  ]) {
    expect(granary(args, { cwd: scratchFolder() }), args.join(' ')).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(/\w/),
    });
  }
  expect(granary(['--help'])).toMatchObject({ status: 0, stdout: expect.stringContaining('search') });
  expect(granary(['--version']).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
});

test('a missing store is an error, and is not created', () => {
  const cwd = scratchFolder();
  const commands = [
    'inspect s',
    'verify s',
    'compact s',
    'backup s b',
    'repair s',
    'search s q',
    'index s absent',
    'index s .',
    'kv get s k',
    'kv delete s k',
    'kv list s',
  ];
  for (const command of commands)
    expect(granary(command.split(' '), { cwd }), command).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('NOT_FOUND'),
    });
  expect(granary(['kv', 'put', 's', '', 'value'], { cwd }).status).toBe(2);
  expect(readdirSync(cwd)).toEqual([]);
});

describe('without a model', () => {
  async function indexed(files = NOTES) {
    const options = { cwd: writeFiles(scratchFolder(), files), env: await withoutHub() };
    const run = (...args) => granary(args, options);
    const found = (...args) => JSON.parse(run('search', 's.gr', '--json', ...args).stdout);
    return { cwd: options.cwd, first: run('index', 's.gr', 'notes'), run, found };
  }

  test('index and search say why, and go on with keywords', async () => {
    const { cwd, first, run, found } = await indexed();
    expect(first).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/3 added.*keywords alone.*4 passages/s),
      stderr: expect.stringMatching(/HF_ENDPOINT.*keywords alone/s),
    });
    expect(existsSync(join(cwd, 's.gr.text.idx'))).toBe(true);
    expect(run('search', 's.gr', 'creme')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^1\. notes\/kitchen\/dessert\.txt:1 {2}\(\d\.\d{3}\)\n.*\n\n$/),
      stderr: expect.stringMatching(/granary index.*keywords alone/s),
    });
    expect(found('tractor Jupiter', '--filter', '{"line":7}')).toMatchObject([{ mode: 'keywords', line: 7 }]);
    expect(JSON.parse(run('inspect', 's.gr', '--json').stdout).awaitsModel).toBe(true);

    writeFiles(cwd, { 'notes/sky.md': 'Saturn has rings.' });
    rmSync(join(cwd, 'notes/kitchen'), { recursive: true });
    expect(JSON.parse(run('index', 's.gr', 'notes', '--json').stdout)).toMatchObject({
      files: { changed: 1, unchanged: 1, removed: 1 },
      passages: { embedded: 0, waiting: 3, total: 3 },
    });
    expect(found('Saturn Jupiter custard').map((hit) => hit.text)).toEqual(['Saturn has rings.']);
  });

  test('a threshold counts only where keywords were asked for, and other modes are refused', async () => {
    const { run, found } = await indexed();
    expect(run('search', 's.gr', 'wheat', '--mode', 'keywords').stderr).toBe('');
    expect(found('wheat', '--mode', 'keywords', '--min-score', '50')).toEqual([]);
    expect(run('search', 's.gr', 'wheat', '--min-score', '50')).toMatchObject({
      stdout: expect.stringContaining('farm.md'),
      stderr: expect.stringContaining('--min-score is not applied'),
    });
    for (const mode of ['semantic', 'hybrid'])
      expect(run('search', 's.gr', 'wheat', '--mode', mode)).toMatchObject({ status: 1, stdout: '' });
  });

  test('a model that the user names is an error, and nothing is written', async () => {
    const { cwd, run } = await indexed();
    const before = readFileSync(join(cwd, 's.gr'));
    for (const store of ['s.gr', 'new.gr'])
      for (const model of ['Xenova/all-MiniLM-L6-v3', './absent'])
        expect(run('index', store, 'notes', '--model', model)).toMatchObject({
          status: 1,
          stderr: expect.stringContaining('MODEL_UNAVAILABLE'),
        });
    expect([existsSync(join(cwd, 'new.gr')), readFileSync(join(cwd, 's.gr')).equals(before)]).toEqual([false, true]);
  });

  test('long text in any script is cut into passages, and shown as text', async () => {
    const { found, run } = await indexed({
      'notes/long.txt': `${'The barn is full. '.repeat(200)}Rye \x1b]0;title\x07`,
      'notes/cjk.txt': `${'穀物倉庫。'.repeat(200)}小麦`,
    });
    for (const word of ['rye', '小麦']) expect(found(word)[0].text.length).toBeLessThan(800);
    expect(run('search', 's.gr', 'rye').stdout).toContain('Rye \\u001b]0;title\\u0007');
  });
});

describe('kv', () => {
  test('stores each type, and keeps what only looks like a number as text', () => {
    const path = scratchPath();
    const cases = [
      [['-21.5'], 'float', -21.5],
      [['007'], 'text', '007'],
      [['1.10'], 'text', '1.10'],
      [['5', '--type', 'text'], 'text', '5'],
      [['9007199254740993', '--type', 'int'], 'int', '9007199254740993'],
      [['[0.5, 2]', '--type', 'vector'], 'vector', [0.5, 2]],
      [['00ff', '--type', 'bytes'], 'bytes', 'AP8='],
      [['--type', 'null'], 'null', null],
    ];
    for (const [args] of cases) expect(granary(['kv', 'put', path, 'k', ...args]).status).toBe(0);
    expect(json('kv', 'history', path, 'k').map(({ type, value }) => [type, value])).toEqual(
      cases.map(([, type, value]) => [type, value]),
    );
    expect(granary(['kv', 'put', path, 'k', '1,5', '--type', 'float'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('"1,5"'),
    });
    expect([json('kv', 'delete', path, 'k').deleted, granary(['kv', 'get', path, 'k']).status]).toEqual([true, 1]);
  });

  test('passes bytes through pipes unchanged', () => {
    const [path, input] = [scratchPath(), Buffer.of(0, 27, 255, 10)];
    granary(['kv', 'put', path, 'k', '--file', '-'], { input });
    expect(granary(['kv', 'get', path, 'k'], { encoding: 'buffer' }).stdout).toEqual(input);
  });

  test('shows control characters as text', () => {
    const path = scratchPath();
    const key = 'a\x1b[2J\nb\x9b';
    granary(['kv', 'put', path, key, '\x1b]0;title\x07']);
    expect(granary(['kv', 'list', path]).stdout).toBe('a\\u001b[2J\\nb\\u009b\n');
    expect(granary(['kv', 'history', path, key]).stdout).toContain('\\u001b]0;title\\u0007');
    expect(json('kv', 'list', path, 'a*')).toEqual([key]);
  });
});

test('inspect, verify and backup work beside a writer, and compact says that it cannot', () => {
  const [path, copy] = [scratchPath(), scratchPath()];
  const store = closedAfterTest(VectorStore.open(path, { dimensions: 2, metric: 'dot' }));
  store.insert('a', [1, 2]);
  store.insert('a', [3, 4]);
  expect(json('inspect', path)).toMatchObject({ kind: 'vectors', count: 1, dimensions: 2, metric: 'dot' });
  expect(granary(['inspect', path]).stdout).toMatch(/^format version +1$/m);
  expect(json('verify', path)).toEqual({ ok: true, problems: [] });
  expect(json('backup', path, copy).sizeBytes).toBe(statSync(copy).size);
  expect(granary(['compact', path])).toMatchObject({ status: 1, stderr: expect.stringContaining('LOCKED') });
  const { bytesBefore, bytesAfter } = json('compact', copy);
  expect(bytesAfter).toBeLessThan(bytesBefore);
});

describe('repair', () => {
  const keysIn = (path) => [...closedAfterTest(KeyValueStore.open(path)).keys()];

  test('saves the rest into a new file, lists what was lost, and leaves the old file alone', () => {
    const path = keyValueStore();
    flipByte(path, readFileSync(path).indexOf('value 2.'));
    const damaged = readFileSync(path);
    const { problems } = json('verify', path);
    expect([granary(['verify', path]).status, problems[0].message]).toEqual([
      1,
      expect.stringContaining('granary repair'),
    ]);
    expect(granary(['repair', path]).stdout).toMatch(
      new RegExp(`4 live keys.*\n.*offset ${problems[0].offset}.*\n  a write to key/2\n$`),
    );
    expect(keysIn(path.replace('.gr', '.repaired.gr'))).toEqual(['key/0', 'key/1', 'key/3', 'key/4']);
    expect(granary(['repair', path])).toMatchObject({ status: 1, stderr: expect.stringContaining('ALREADY_EXISTS') });
    expect(readFileSync(path).equals(damaged)).toBe(true);
  });

  test('names a key from the saved index when its record is unreadable, and reports a cut', () => {
    const [path, target] = [keyValueStore(70_000), scratchPath()];
    flipByte(path, 164);
    expect(json('repair', path, target)).toMatchObject({
      savedKeys: 69_999,
      losses: [{ offset: 160, keys: ['key/0'] }],
    });
    truncateSync(path, 100_000);
    expect(json('repair', path, `${target}2`).losses.at(-1)).toMatchObject({
      offset: 100_000,
      reason: 'the file is cut short',
    });
  });

  test('gets past a ruined header and settings, given the metric', () => {
    const [path, target] = [scratchPath(), scratchPath()];
    const store = VectorStore.open(path, { dimensions: 3, metric: 'dot' });
    store.insert('a', [1, 2, 3], { text: 'kept' });
    store.close();
    for (const position of [0, 190]) flipByte(path, position);
    expect(granary(['repair', path, target]).stderr).toContain('--metric');
    expect(existsSync(target)).toBe(false);
    expect(json('repair', path, target, '--metric', 'dot').losses.length).toBe(2);
    expect(closedAfterTest(VectorStore.open(target)).search([1, 0, 1])).toMatchObject([
      { id: 'a', score: 4, text: 'kept' },
    ]);
  });

  test('refuses a file that never was a store', () => {
    const folder = scratchFolder();
    expect(granary(['repair', import.meta.filename, join(folder, 'out.gr')]).stderr).toContain('NOT_A_STORE');
    expect(readdirSync(folder)).toEqual([]);
  });
});
