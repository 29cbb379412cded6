import { chmodSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { fetchModel } from '../../integrations/onnx/hub.js';
import { DEFAULT_MODEL } from '../../integrations/onnx/index.js';
import { VectorStore } from '../../src/index.js';
import { withoutHub } from '../support/closed-hub.js';
import { NOTES, writeFiles } from '../support/notes.js';
import { granary, ROOT, startNode } from '../support/processes.js';
import { scratchFolder } from '../support/scratch.js';

function project(files = NOTES) {
  const cwd = writeFiles(scratchFolder(), files);
  const json = (...args) => {
    const { status, stdout, stderr } = granary([...args, '--json'], { cwd });
    expect(status, stderr).toBe(0);
    return JSON.parse(stdout);
  };
  return {
    cwd,
    index: (...paths) => json('index', 's.gr', ...paths),
    search: (...args) =>
      json('search', 's.gr', ...args).map((hit) => ({ ...hit, id: undefined, file: hit.file?.slice(cwd.length + 1) })),
  };
}

test('a search prints ranked passages with file and line', () => {
  const { cwd, index, search } = project();
  expect(index('notes')).toMatchObject({ files: { added: 3 }, passages: { embedded: 4, total: 4 } });
  expect(
    granary(['search', 's.gr', 'how', 'to', 'stop', 'grain', 'from', 'rotting', '-k', '1'], { cwd }).stdout,
  ).toMatch(
    /^1\. notes\/farm\.md:3 {2}\(0\.500, similarity 0\.\d{3}\) {2}Farm > Storage\n {3}## Storage\n {3}Keep wheat dry/,
  );
  expect(search('vehicle maintenance')[0]).toMatchObject({ file: 'notes/farm.md', line: 7, endLine: 9 });
  expect(search('planets', '--filter', '{"file":{"$endsWith":".txt"}}').map((hit) => hit.file)).toEqual([
    'notes/kitchen/dessert.txt',
  ]);
  expect(search('planets', '--min-score', '0.3').map((hit) => hit.file)).toEqual(['notes/sky.md']);
});

test('a search is hybrid unless a mode is chosen, and its score stays the cosine', () => {
  const { cwd, index, search } = project({
    ...NOTES,
    'notes/log.md': 'We baked bread, walked the dog, sang by the river and painted the fence with Quillon.',
    'notes/sword.md': 'The hilt of a medieval sword has a crossguard.',
  });
  index('notes');
  expect(existsSync(join(cwd, 's.gr.text.idx'))).toBe(true);
  const files = (...args) => search(...args).map((hit) => hit.file);
  expect(files('dagger blade weapon quillon', '--mode', 'semantic')[0]).toBe('notes/sword.md');
  expect(files('dagger blade weapon quillon', '--mode', 'keywords')).toEqual(['notes/log.md']);
  expect(files('dagger blade weapon quillon', '-k', '2')).toEqual(['notes/log.md', 'notes/sword.md']);
  // It shares no word with the question, while others share "what", "is" and "the".
  expect(files('What is the way to stop grain rotting?')[0]).toBe('notes/farm.md');

  const cosines = new Map(
    search('dagger blade weapon quillon', '--mode', 'semantic', '-k', '9').map((hit) => [hit.text, hit.score]),
  );
  const hits = search('dagger blade weapon quillon');
  for (const hit of hits)
    expect(hit).toMatchObject({ mode: 'hybrid', score: expect.closeTo(cosines.get(hit.text), 5) });
  expect(hits).toEqual(hits.toSorted((a, b) => b.rankScore - a.rankScore));
  const between = String((hits[0].score + hits[1].score) / 2);
  expect(files('dagger blade weapon quillon', '-k', '1', '--min-score', between)).toEqual(['notes/sword.md']);
});

test('a store of keywords is upgraded to what a model would have made, with the files that are out of reach', async () => {
  const files = { ...NOTES, 'notes/long.txt': 'Threshing separates grain from straw. '.repeat(60) };
  const { cwd, index, search } = project({ ...files, 'drive/sea.md': 'Whales sing.' });
  expect(granary(['index', 's.gr', 'notes', 'drive'], { cwd, env: await withoutHub() }).status).toBe(0);
  rmSync(join(cwd, 'drive'), { recursive: true });
  chmodSync(join(cwd, 's.gr'), 0o640);
  expect(index('notes')).toMatchObject({ files: { unchanged: 4, removed: 0 }, passages: { waiting: 0 } });
  expect(search('ocean mammals')[0]).toMatchObject({ file: 'drive/sea.md', mode: 'hybrid' });
  expect(readdirSync(cwd).filter((name) => name.includes('upgrade'))).toEqual([]);
  expect([statSync(join(cwd, 's.gr')).mode & 0o777, existsSync(join(cwd, 's.gr.text.idx'))]).toEqual([0o640, true]);

  const fresh = project({ ...files, 'drive/sea.md': 'Whales sing.' });
  fresh.index('notes', 'drive');
  const texts = (hits) => hits.map((hit) => hit.text).sort();
  expect(texts(search('harvest', '-k', '99'))).toEqual(texts(fresh.search('harvest', '-k', '99')));
  expect(index('notes').passages.embedded).toBe(0);
});

test('an upgrade that is killed leaves the keywords whole, and the next run goes on from it', async () => {
  const count = 1200;
  const files = Array.from({ length: count }, (_, row) => [`notes/${row}.txt`, `Sack number n${row} holds barley.`]);
  const { cwd, index, search } = project(Object.fromEntries(files));
  granary(['index', 's.gr', 'notes'], { cwd, env: await withoutHub() });
  const draft = join(cwd, 's.gr.upgrade.tmp');
  const draftCount = () => JSON.parse(granary(['inspect', draft, '--json']).stdout).count;
  const upgrade = startNode([join(ROOT, 'dist/esm/granary.js'), 'index', join(cwd, 's.gr'), join(cwd, 'notes')]);
  // Larger than one commit of 256 passages can be.
  const hasCommitted = () => statSync(draft, { throwIfNoEntry: false })?.size > 600_000;
  await expect.poll(hasCommitted, { timeout: 300_000, interval: 2 }).toBe(true);
  expect(await upgrade.kill()).toBe('SIGKILL');
  expect(search('n1100')).toMatchObject([{ file: 'notes/1100.txt', mode: 'keywords' }]);

  const done = draftCount();
  expect(done).toBeGreaterThan(0);
  rmSync(join(cwd, 'notes/0.txt'));
  expect(index('notes').passages).toEqual({ embedded: count - done, waiting: 0, total: count - 1 });
  expect(search('n1100')[0]).toMatchObject({ file: 'notes/1100.txt', mode: 'hybrid' });
  expect(existsSync(draft)).toBe(false);
});

test('an embedded store whose model is gone goes on with keywords, and keeps its vectors', async () => {
  const long = 'Threshing separates grain from straw. '.repeat(60);
  const { cwd, index, search } = project({ ...NOTES, 'notes/long.txt': long });
  const { total } = index('notes').passages;
  const offline = { cwd, env: await withoutHub() };
  expect(granary(['search', 's.gr', 'Jupiter'], offline)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^1\. notes\/sky\.md/),
    stderr: expect.stringMatching(/HF_ENDPOINT.*keywords alone/s),
  });

  renameSync(join(cwd, 'notes/long.txt'), join(cwd, 'notes/renamed.txt'));
  writeFiles(cwd, { 'notes/sky.md': `${NOTES['notes/sky.md']}\n# Insects\n\nBees make honey.\n` });
  expect(JSON.parse(granary(['index', 's.gr', 'notes', '--json'], offline).stdout)).toMatchObject({
    files: { added: 1, changed: 1, removed: 1 },
    passages: { embedded: 0, waiting: 1, total: total + 1 },
  });
  expect(granary(['search', 's.gr', 'honey'], offline).stdout).toMatch(/^1\. notes\/sky\.md:5/);

  const waiting = (...args) => search(...args, '-k', '99').filter((hit) => hit.text.includes('Bees'));
  expect([waiting('honey', '--mode', 'semantic'), waiting('planets')]).toEqual([[], []]);
  expect(waiting('honey')).toMatchObject([{ score: null }]);
  expect(index('notes').passages).toEqual({ embedded: 1, waiting: 0, total: total + 1 });
  expect(granary(['search', 's.gr', 'beekeeping', '--mode', 'semantic'], { cwd })).toMatchObject({
    stdout: expect.stringMatching(/^1\. notes\/sky\.md:5/),
    stderr: '',
  });
});

test('a second run embeds only what changed, and drops what is gone', () => {
  const { cwd, index, search } = project({ ...NOTES, 'other/sea.md': 'Whales sing.' });
  index('notes', 'other');
  expect(index('notes/', './notes/sky.md')).toMatchObject({
    files: { added: 0, changed: 0, unchanged: 3, removed: 0 },
    passages: { embedded: 0, total: 5 },
  });

  writeFiles(cwd, {
    'notes/farm.md': '\n\n# Farm\n\n## Machines\n\nThe tractor needs new oil every spring.\n',
    'notes/new.md': 'Bees make honey.',
  });
  renameSync(join(cwd, 'notes/sky.md'), join(cwd, 'notes/space.md'));
  rmSync(join(cwd, 'notes/kitchen'), { recursive: true });
  expect(index('notes')).toMatchObject({
    files: { added: 2, changed: 1, removed: 2 },
    passages: { embedded: 1, total: 4 },
  });
  expect(
    search('anything')
      .map((hit) => `${hit.file}:${hit.line}`)
      .sort(),
  ).toEqual(['notes/farm.md:5', 'notes/new.md:1', 'notes/space.md:1', 'other/sea.md:1']);

  renameSync(join(cwd, 'notes'), join(cwd, 'moved'));
  writeFiles(cwd, { 'other/sea.md': ' \n' });
  expect(index('moved', 'other')).toMatchObject({
    files: { added: 3, removed: 4 },
    passages: { embedded: 0, total: 3 },
  });
});

test('files as people save them give the same passages and scores as clean ones', () => {
  const [farm, dessert, sky] = Object.keys(NOTES);
  const saved = project({
    [farm]: iconv.encode(NOTES[farm].replaceAll('\n', '\r\n'), 'utf-16le', { addBOM: true }),
    [dessert]: iconv.encode(NOTES[dessert], 'windows-1252'),
    [sky]: `\ufeff${NOTES[sky].replaceAll('\n', '\r')}`,
    'notes/photo.png': Buffer.alloc(64, 1),
    'notes/binary.txt': Buffer.alloc(64, 1),
    'notes/.git/config': 'hidden',
    'notes/node_modules/a/README.md': 'not ours',
  });
  symlinkSync('..', join(saved.cwd, 'notes/kitchen/loop'));
  const { guessed, skipped } = saved.index('notes');
  expect(guessed).toEqual([{ file: join(saved.cwd, dessert), encoding: 'windows-1252' }]);
  expect(skipped.map(({ reason }) => reason)).toEqual([
    'it is hidden',
    'it holds installed packages',
    'it is not text, Markdown, HTML, PDF or source code',
    'it holds binary data',
  ]);
  const clean = project();
  clean.index('notes');
  expect(saved.search('sweet food')).toEqual(clean.search('sweet food'));
});

test('a store keeps to its model, and vectors of an unknown one are not mixed with', async () => {
  const { cwd, index, search } = project();
  const folder = await fetchModel(DEFAULT_MODEL, {});
  index('notes', '--model', folder);
  expect(search('Jupiter')[0].file).toBe('notes/sky.md');
  expect(granary(['index', 's.gr', 'notes', '--model', DEFAULT_MODEL], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`built with the model ${folder}`),
  });

  mkdirSync(join(cwd, 'own'));
  const own = VectorStore.open(join(cwd, 'own/s.gr'), { dimensions: 2 });
  own.insert('a', [1, 0]);
  own.close();
  expect(granary(['index', 'own/s.gr', 'notes'], { cwd }).stderr).toContain('Name that model with --model');
  expect(granary(['search', 'own/s.gr', 'q', '--model', DEFAULT_MODEL], { cwd }).stderr).toMatch(/2 dimensions.*384/);
});
