import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import { VectorStore } from '../../src/index.js';
import { withoutHub } from '../support/closed-hub.js';
import { NOTES, writeFiles } from '../support/notes.js';
import { granary, ROOT, succeed } from '../support/processes.js';
import { interopPython } from '../support/python.js';
import { scratchFolder } from '../support/scratch.js';

/** Searches by keywords, unless `env` gives it a model. */
async function project(files) {
  const [cwd, env] = [writeFiles(scratchFolder(), files), await withoutHub()];
  const path = join(scratchFolder(), 's.gr');
  const run = (command, ...args) => granary([command, path, ...args], { cwd, env });
  const json = (...args) => JSON.parse(run(...args, '--json').stdout);
  function storedFiles() {
    const store = VectorStore.open(path, { readOnly: true });
    const stored = new Set([...store.ids()].map((id) => relative(cwd, store.get(id).metadata.file)));
    store.close();
    return [...stored].sort();
  }
  return { cwd, path, run, json, storedFiles };
}

test('PDFs give their pages, and those without text are named and lose nothing', async () => {
  const { cwd, path, run, json } = await project({ 'fake.pdf': '<html>Not found</html>' });
  succeed(interopPython(), [join(ROOT, 'test/interop/make_pdfs.py'), cwd]);
  const first = run('index', '.');
  expect([first.status, first.stdout]).toEqual([1, expect.stringContaining('4 added')]);
  for (const notice of [
    'Skipped scanned.pdf: it is a scanned PDF',
    'Skipped page 2 of mixed.pdf',
    'Could not read locked.pdf: it is an encrypted PDF',
    'Could not read fake.pdf: it is a damaged PDF',
  ])
    expect(first.stderr).toContain(notice);
  expect(run('search', 'livestock').stdout).toMatch(
    /^1\. mixed\.pdf, page 4 .*\n {3}Oats feed the livestock in winter/,
  );
  expect(
    json('search', '小麦 millet')
      .map((hit) => hit.text)
      .sort(),
  ).toEqual(['Millet needs little rain.', '小麦を倉庫に保管する。']);

  const report = readFileSync(join(cwd, 'report.pdf'));
  writeFiles(cwd, { 'report.pdf': report.subarray(0, 900), 'mixed.pdf': readFileSync(join(cwd, 'scanned.pdf')) });
  const { files, skipped } = json('index', 'report.pdf', 'mixed.pdf', 'japanese.pdf');
  expect([files, skipped]).toMatchObject([
    { unchanged: 1, changed: 0, removed: 0 },
    [{ failed: true }, { failed: true }],
  ]);

  // With a model, the store is embedded from the text that it kept.
  expect(granary(['index', path, 'japanese.pdf'], { cwd }).status).toBe(0);
  expect(JSON.parse(granary(['search', path, 'a sweet dessert', '--json'], { cwd }).stdout)[0]).toMatchObject({
    mode: 'hybrid',
    file: join(cwd, 'report.pdf'),
    page: 2,
    text: 'Crème brûlée is the finest custard.',
  });
});

test('pages and programs are found by line, and each skipped path is named', async () => {
  const pictures = Array.from({ length: 12 }, (_, row) => [`${row}\x1b.png`, 'x']);
  const { run, json } = await project({
    'farm.html': new MarkdownIt().render(NOTES['notes/farm.md']),
    'silo.py': 'import os\n\n\ndef ventilate(silo):\n    return silo.fan\n',
    'app.html': '<script>start()</script><div id="root"></div>',
    'app.min.js': 'start()',
    ...Object.fromEntries(pictures),
  });
  const { status, stderr } = run('index', '.');
  expect([status, stderr.match(/^Skipped \d+\\u001b\.png: it is not text/gm).length]).toEqual([0, 12]);
  expect(stderr).toMatch(/app\.min\.js: it is minified.*app\.html: it has markup but no text/s);
  expect(json('search', 'tractor')).toMatchObject([{ heading: 'Farm > Machines', line: 4, endLine: 5 }]);
  expect(json('search', 'fan')).toMatchObject([{ heading: 'ventilate', line: 4, endLine: 5 }]);
  expect(json('index', '.').files).toEqual({ added: 0, changed: 0, unchanged: 2, removed: 0 });
});

describe('.gitignore', () => {
  const FOLDERS = [
    '',
    'build/',
    'a/',
    'a/build/',
    'a/build/deep/',
    'a/b/',
    'a/b/build/',
    'c/',
    'c/build/',
    'a/[x]/',
    'a/logs/',
  ];
  const NAMES = ['top.md', 'note.txt', 'keep.txt', 'Draft.md', 'draft.md', '#1.md', 'local.md'];

  test('leaves the files that git itself lists, from any folder of a repository', async () => {
    const files = FOLDERS.flatMap((folder) => NAMES.map((name) => [folder + name, 'rye']));
    const { cwd, json, storedFiles } = await project({
      ...Object.fromEntries(files),
      '.gitignore':
        '\ufeffbuild/\r\n# a comment\r\n*.txt\r\n!keep.txt\r\n/top.md\r\n\\#*\r\n\\[x\\]\r\na/logs/*\r\n!a/logs/top.md\r\n',
      'a/.gitignore': '!/build/\n!\\[x\\]/\nb/keep.txt\ndraft.md  \n',
      'a/b/.gitignore': '!note.txt\n!build/top.md\n',
    });
    succeed('git', ['init', '--quiet'], { cwd });
    writeFiles(cwd, { '.git/info/exclude': 'local.md\n' });
    const listed = (folder) =>
      succeed('git', ['ls-files', '-z', '--others', '--exclude-standard', folder], { cwd })
        .stdout.split('\0')
        .filter((file) => file && !file.endsWith('.gitignore'))
        .sort();
    for (const folder of ['a/build/deep', 'a', '.']) {
      json('index', folder);
      expect(storedFiles()).toEqual(listed(folder));
    }
    expect(json('index', 'c').skipped.filter(({ file }) => file.includes('/c/build'))).toEqual([
      { file: join(cwd, 'c/build'), reason: 'it is ignored by .gitignore', failed: false },
    ]);
  });

  test('drops what has come to be ignored, unless it was asked for by name', async () => {
    const { cwd, json, storedFiles } = await project({ 'a.md': 'a', 'secret.md': 'b', 'out/c.md': 'c', 'd.md': 'd' });
    mkdirSync(join(cwd, '.git'));
    json('index', '.');
    writeFileSync(join(cwd, '.gitignore'), Buffer.from('\ufeffsecret.md\r\nout\r\nd.md\r\n', 'utf16le'));
    expect(json('index', 'out', 'd.md').files).toMatchObject({ unchanged: 2, removed: 0 });
    expect(json('index', '.').files.removed).toBe(1);
    expect(storedFiles()).toEqual(['a.md', 'd.md', 'out/c.md']);
  });

  test('does not reach into a repository from above its root', async () => {
    const { json, storedFiles } = await project({
      '.gitignore': '*.md',
      'a.md': 'a',
      'inner/.git/HEAD': '',
      'inner/b.md': 'b',
    });
    json('index', '.');
    expect(storedFiles()).toEqual(['inner/b.md']);
  });
});
