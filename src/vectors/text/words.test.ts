import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readText } from '../../kv/format/text.js';
import { readWords } from './words.js';

function wordsOf(text: string, role: 'entry' | 'query' = 'entry') {
  const words: string[] = [];
  readWords(text, role, ({ bytes, start, end }) => words.push(readText(bytes, start, end)));
  return words;
}

test.each([
  ['Hello, WORLD! snake_case v1.2 (x86-64)', 'hello world snake case v1 2 x86 64'],
  ['Crème BRÛLÉE, cre\u0300me', 'creme brulee creme'],
  ["“don’t”—don't…donʼt", 'don t don t don t'],
  ['Straße STRAẞE Łódź Øl Æon İSTANBUL ılık Việt', 'strasse strasse lodz ol aeon istanbul ilik viet'],
  ['ＡＢＣ１２ ﬁne x² 𝐁old Granary™', 'abc12 fine x2 bold granary tm'],
  ['co\u00adoperate a\u200bb c\u00a0d', 'cooperate a b c d'],
  ['ΟΔΌΣ οδός', 'οδοσ οδοσ'],
  ['Ёлка мой мои за\u0301мок', 'елка мой мои замок'],
  ['كَتَبَ كـتب שָׁלוֹם', 'كتب كتب שלום'],
  ['हिन्दी काम कम।', 'हिन्दी काम कम'],
  ['東京都、GPU版', '東 東京 京 京都 都 gpu 版'],
  ['ｶﾞｽ かす', 'ガ ガス ス か かす す'],
  ['𠮷野', '𠮷 𠮷野 野'],
  ['서울에', '서 서울 울 울에 에'],
  ['ข้าว', 'ข้ ข้า า าว ว'],
  ['I❤️🌾 \ud83c a', 'i ❤ 🌾 a'],
  [' …!? ', ''],
])('%s', (text, words) => {
  expect(wordsOf(text).join(' ')).toBe(words);
});

test('a query keeps single ideographs, but other characters only where they stand alone', () => {
  expect(wordsOf('猫が タワー 집 x ก', 'query').join(' ')).toBe('猫 猫が タワ ワー 집 x ก');
});

test('the quick path for ASCII cuts words as the general one does', () => {
  const word = fc.oneof(fc.string({ unit: 'binary-ascii' }), fc.stringMatching(/^[a-zA-Z0-9]{120,140}$/));
  // An invisible character in front of each word sends it down the general path.
  const check = (text: string) => {
    expect(wordsOf(text.replace(/^|(?<=[ \n])/g, '\u00ad'))).toEqual(wordsOf(text));
  };
  fc.assert(
    fc.property(
      fc.array(word).map((words) => words.join(' ')),
      check,
    ),
  );
});

test('any text has the same words in every normal form, and among them all those of its query', () => {
  const check = (text: string) => {
    expect(wordsOf(text.normalize('NFD'))).toEqual(wordsOf(text.normalize('NFC')));
    expect(wordsOf(text)).toEqual(expect.arrayContaining(wordsOf(text, 'query')));
  };
  fc.assert(fc.property(fc.string({ unit: 'grapheme' }), check));
});

test('endless runs of letters and marks are taken in stride', () => {
  for (const unit of ['a', 'я', 'क\u093f', '\u0e49', 'é\u0301'])
    expect(wordsOf(`ก${unit.repeat(300_000)} end`).at(-1)).toBe('end');
});
