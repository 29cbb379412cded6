import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { decodeHtml } from './html-encoding.js';
import { readHtml } from './html-text.js';
import { cutSection } from './passages.js';

const passagesOf = (source, mostTokens = 100) =>
  readHtml(source).flatMap((section) =>
    cutSection(section, { mostTokens, countTokens: (text) => text.split(/\s+/).length }),
  );

test('a page gives what a reader sees, under its headings and with its source lines', () => {
  const page = `<!doctype html><title>Farm</title><style>p { color: red }</style>
<script>document.write('<p>no</p>')</script>
<h2>Sto<b>rage</b></h2><!-- no -->
<p>Keep <i>wheat</i>
   dry &amp; cool.<p hidden>no<template>no</template>
<h3>Silos</h3>
<table><tr><td>North<td>40&nbsp;t<tr><td>South<td><img alt="full"></table>
<h2>Code</h2><pre>
if (a &lt; b)
  fill();</pre>`;
  expect(passagesOf(page)).toEqual([
    { text: 'Farm', heading: 'Farm', line: 1, endLine: 1 },
    { text: 'Storage\n\nKeep wheat dry & cool.', heading: 'Farm > Storage', line: 3, endLine: 5 },
    { text: 'Silos\n\nNorth 40 t\nSouth full', heading: 'Farm > Storage > Silos', line: 6, endLine: 7 },
    { text: 'Code\n\nif (a < b)\n  fill();', heading: 'Farm > Code', line: 8, endLine: 10 },
  ]);
});

test('the passages of a long paragraph have their own lines', () => {
  const passages = passagesOf(`<p>\n${Array.from({ length: 30 }, (_, row) => `${row + 2}`).join('\n')}\n</p>`, 7);
  expect(passages.length).toBe(5);
  for (const { text, line, endLine } of passages) expect(text).toMatch(new RegExp(`^${line} .*${endLine}$`));
});

test.each([
  ['tags that are never closed', `${'<span>'.repeat(20_000)}rye`],
  ['XHTML with a script that closes itself', '<?xml version="1.0"?><html><head><script src="a"/></head><p>rye</p>'],
])('%s lose no text', (_, page) => expect(passagesOf(page)).toMatchObject([{ text: 'rye' }]));

test.each([
  ['<meta charset="koi8-r">', 'koi8-r', 'рожь'],
  ['<META HTTP-EQUIV="Content-Type" CONTENT="text/html; charset=Shift_JIS">', 'shift_jis', '小麦'],
  ['<?xml version="1.0" encoding="ISO-8859-2"?>', 'iso-8859-2', 'żyto'],
  ['<!-- <meta charset="koi8-r"> --><meta charset=latin1>', 'windows-1252', '5 €'],
  [`<!--${' '.repeat(2000)}--><meta charset=windows-1253>`, 'windows-1253', 'σιτάρι'],
  ['<meta charset="windows-1252">', 'utf-8', 'crème'],
  ['<meta charset="utf-8">', 'utf-16', 'crème'],
])('a page that declares its charset is read right: %#', (head, encoding, word) => {
  expect(decodeHtml(iconv.encode(`${head}<p>${word}`, encoding), 'cp437')).toEqual({ text: `${head}<p>${word}` });
});
