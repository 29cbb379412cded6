// A fusion of ranks cannot tell a strong keyword match from a weak one. So a passage that shares only "how" and "the"
// with a question would count as much as one with its rarest word, and push out what the model found.
const FUNCTION_WORDS = new Set(
  `a about am an and any are as at be been but by can could did do does for from had has have how i if in into is it its
  me my of on or our should so than that the their them then there these they this those to was we were what when where
  which who why will with would you your`.split(/\s+/),
);

/** The question without English words that say nothing of its subject, unless it has no others. */
export function withoutFunctionWords(question: string): string {
  const words = question.split(/\s+/).filter((word) => !FUNCTION_WORDS.has(word.toLowerCase().replace(/[?!.,]$/, '')));
  return words.length > 0 ? words.join(' ') : question;
}
