// Brings the spellings of a word that a reader takes for the same to one form.

const SYMBOL = /\p{So}/gu;
const INVISIBLE = /[\p{Default_Ignorable_Code_Point}\u0640]/gu;
// Only where marks are accents or optional vowels. In Devanagari, Thai or kana, they tell words apart.
const ACCENTED = /([\p{sc=Latin}\p{sc=Greek}\p{sc=Hebrew}\p{sc=Arabic}\d])\p{M}+/gu;
const STRESSED_CYRILLIC = /(?<=\p{sc=Cyrillic})\u0301|(?<=е)\u0308/gu;
// Letters that Unicode does not take apart.
const PLAIN_FORMS: Readonly<Record<string, string>> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  þ: 'th',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  ı: 'i',
  ς: 'σ',
  ʼ: "'",
};
const HAS_PLAIN_FORM = new RegExp(`[${Object.keys(PLAIN_FORMS).join('')}]`, 'g');

/** In lower case and NFKC, without accents and invisible characters. */
export function foldText(text: string): string {
  return (
    text
      // Else "Granary™" would become one word, "granarytm".
      .replace(SYMBOL, ' $& ')
      // The zero-width space is the one invisible character that parts words.
      .replaceAll('\u200b', ' ')
      .normalize('NFKD')
      .toLowerCase()
      .replace(INVISIBLE, '')
      .replace(ACCENTED, '$1')
      .replace(STRESSED_CYRILLIC, '')
      .replace(HAS_PLAIN_FORM, (letter) => PLAIN_FORMS[letter])
      .normalize('NFC')
  );
}
