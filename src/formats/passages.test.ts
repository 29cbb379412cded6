import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitIntoPassages } from './passages.js';

const countTokens = (text) => text.match(/\w+|\S/gu)?.length ?? 0;
const split = (text, isMarkdown = true, mostTokens = 30) =>
  splitIntoPassages(text, { isMarkdown, mostTokens, countTokens });

test('Markdown is cut at its headings, and each passage knows its lines and headings', () => {
  const text =
    '---\ntitle: x\n---\n# Farm\n\n## Wheat\nSow it.\n\n```sh\n# not a heading\n```\n\nBarley\n------\nBrew it.\n\n# Notes\n';
  expect(split(text)).toEqual(
    [
      { text: '## Wheat\nSow it.\n\n```sh\n# not a heading\n```', line: 6, endLine: 11, heading: 'Farm > Wheat' },
      { text: 'Barley\n------\nBrew it.', line: 13, endLine: 15, heading: 'Farm > Barley' },
      { text: '# Notes', line: 17, endLine: 17, heading: 'Notes' },
    ].toSpliced(0, 0, { text: '---\ntitle: x\n---', line: 1, endLine: 3, heading: '' }),
  );
  expect(split('# one\n\n# two', false)).toEqual([{ text: '# one\n\n# two', line: 1, endLine: 3, heading: '' }]);
});

test('a long paragraph is cut between sentences', () => {
  expect(split('One two three. Four five six. Seven.', false, 6).map((passage) => passage.text)).toEqual([
    'One two three.',
    'Four five six. Seven.',
  ]);
});

test('no text is lost or repeated, every passage fits, and its lines are right', () => {
  const parts = fc.constantFrom(
    'word',
    'x'.repeat(700),
    ' ',
    '\n',
    '\n\n',
    '. ',
    '漢'.repeat(50),
    '🌾'.repeat(45),
    '\t',
  );
  fc.assert(
    fc.property(fc.array(parts, { maxLength: 80, size: 'max' }), (pieces) => {
      const text = pieces.join('');
      const passages = split(text, false);
      expect(
        passages
          .map((passage) => passage.text)
          .join('')
          .replace(/\s/g, ''),
      ).toBe(text.replace(/\s/g, ''));
      for (const passage of passages) {
        const lines = passage.text.split('\n');
        expect([passage.text.isWellFormed(), countTokens(passage.text) <= 30, passage.endLine]).toEqual([
          true,
          true,
          passage.line + lines.length - 1,
        ]);
        expect(text.split('\n')[passage.line - 1]).toContain(lines[0]);
      }
    }),
  );
});
