import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { fetchModel } from '../../integrations/onnx/hub.js';
import { DEFAULT_MODEL } from '../../integrations/onnx/index.js';
import { VectorStore } from '../../src/index.js';
import { NOTES, writeFiles } from '../support/notes.js';
import { granary } from '../support/processes.js';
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
  ).toMatch(/^1\. notes\/farm\.md:3 {2}\(0\.\d{3}\) {2}Farm > Storage\n {3}## Storage\n {3}Keep wheat dry/);
  expect(search('vehicle maintenance')[0]).toMatchObject({ file: 'notes/farm.md', line: 7, endLine: 9 });
  expect(search('planets', '--filter', '{"file":{"$endsWith":".txt"}}').map((hit) => hit.file)).toEqual([
    'notes/kitchen/dessert.txt',
  ]);
  expect(search('planets', '--min-score', '0.3').map((hit) => hit.file)).toEqual(['notes/sky.md']);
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
  expect(skipped.map(({ reason }) => reason)).toEqual(['it is not a text or Markdown file', 'it holds binary data']);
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
