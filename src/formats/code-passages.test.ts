import { readFileSync } from 'node:fs';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { splitCode } from './code-passages.js';
import { kindOfFile } from './file-kinds.js';
import { decodeSourceCode } from './text-decoding.js';

const split = (file, source, mostTokens = 100) =>
  splitCode(source, kindOfFile(file).grammar, {
    mostTokens,
    countTokens: (text) => text.match(/\w+|\S/g)?.length ?? 0,
  });
const outline = (passages) => passages.map(({ line, endLine, heading }) => `${line}-${endLine} ${heading}`.trim());

test.each([
  ['a.ts', 'let a;\n// 穀物 🌾\nexport const fill = (): void => {\n\n};'],
  ['a.tsx', 'let a;\n// Why.\nexport default function fill() {\n\nreturn <p />; }'],
  ['a.js', 'let a;\n/** Why. */\nasync function* fill() {\n\n}'],
  ['a.py', 'import os\n@cache\ndef fill():\n\n    pass'],
  ['a.go', 'package a\n// Why.\ntype fill struct {\n\n}'],
  ['a.rs', 'use a;\n/// Why.\n#[inline]\nfn fill() {\n}'],
  ['a.c', '#include <a.h>\n// Why.\nstatic char *fill(void) {\n\n}'],
  ['a.java', 'package a;\n// Why.\nclass fill {\n\n}'],
  ['a.cs', 'using A;\n// Why.\nclass fill {\n\n}'],
  ['a.rb', 'require "a"\n# Why.\ndef fill\n\nend'],
  ['a.php', '<?php\n// Why.\nfunction fill() {\n\n}'],
  ['a.sh', 'set -e\n# Why.\nfill() {\n\n:; }'],
  ['a.ps1', '$a = 1\n# Why.\nfunction fill {\n\n$a }'],
])('a definition in %s is one passage, with what introduces it', async (file, source) => {
  expect(outline(await split(file, `${source}\n`))).toEqual(['1-1', '2-5 fill']);
});

test('a class that is too long is cut between its methods', async () => {
  const python =
    'class Silo:\n    size = 3\n\n    def fill(self):\n        return 1\n\n    # Why.\n    def empty(self):\n        return 0\n';
  const passages = await split('a.py', python, 16);
  expect(outline(passages)).toEqual(['1-2 Silo', '4-5 Silo > fill', '7-9 Silo > empty']);
  expect(passages[1].text).toBe('    def fill(self):\n        return 1');
  const java = 'class Silo {\n  void fill() {\n    a();\n  }\n  void empty() {\n    b();\n  }\n}\n';
  expect(outline(await split('A.java', java, 16))).toEqual(['1-1 Silo', '2-4 Silo > fill', '5-8 Silo > empty']);
});

const own = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
test.each([
  ['a.ts', own('./html-text.ts')],
  ['a.py', own('../../test/interop/make_pdfs.py')],
  ['wrong-language.cpp', own('./passages.ts')],
  ['no-grammar.kt', own('./passages.ts')],
  ['a.css', 'p {\n  color: red;\n}\n'.repeat(40)],
  ['deep.js', `x = ${'[\n'.repeat(3000)}${']'.repeat(3000)};\nconst s = '${'word '.repeat(300)}';`],
])('all of %s is in passages that fit, at the lines that they name', async (file, source) => {
  const passages = await split(file, source, 40);
  const lines = source.split('\n');
  expect(
    passages
      .map(({ text }) => text)
      .join('')
      .replace(/\s/g, ''),
  ).toBe(source.replace(/\s/g, ''));
  for (const { text, line, endLine } of passages) {
    expect(lines.slice(line - 1, endLine).join('\n')).toContain(text);
    expect(text.split('\n').length).toBe(endLine - line + 1);
    expect(text.match(/\w+|\S/g).length).toBeLessThanOrEqual(40);
  }
});

test('a coding comment names the code page', () => {
  const text = '#!/usr/bin/python\n# -*- coding: cp1251 -*-\nname = "я"\n';
  expect(decodeSourceCode(iconv.encode(text, 'cp1251'))).toEqual({ text });
});
