// The tokenizer can join two texts but cannot shorten them, so pairs are put together here.
import type { TokenRow } from './model-session.js';
import type { Tokenizer } from './peers.js';

/** Joins a question's and a passage's tokens with the markers that the tokenizer would put around them. */
export class PairTemplate {
  readonly markerCount: number;
  readonly #sample: Required<TokenRow>;
  /** Where the two texts stand in the sample. */
  readonly #slots: [first: number, second: number];

  constructor(tokenizer: Tokenizer) {
    const { ids, token_type_ids } = tokenizer.encode('a', { text_pair: 'a', return_token_type_ids: true });
    const word = tokenizer.encode('a', { add_special_tokens: false }).ids;
    this.#sample = { ids, typeIds: token_type_ids ?? ids.map(() => 0) };
    this.#slots = [ids.indexOf(word[0]), ids.lastIndexOf(word[0])];
    this.markerCount = ids.length - 2;
    if (word.length !== 1 || this.#slots[0] === this.#slots[1]) throw new Error('its tokenizer cannot join two texts');
  }

  /** Tokens beyond `maxTokens` are taken from the end of the longer text. */
  join(first: number[], second: number[], maxTokens: number): TokenRow {
    const room = maxTokens - this.markerCount;
    const half = first.length > second.length ? Math.ceil(room / 2) : Math.floor(room / 2);
    const keptFirst = first.slice(0, Math.max(half, room - second.length));
    const texts = [keptFirst, second.slice(0, room - keptFirst.length)];
    const parts = this.#sample.ids.map((marker, at) => texts[this.#slots.indexOf(at)] ?? [marker]);
    return { ids: parts.flat(), typeIds: parts.flatMap((part, at) => part.map(() => this.#sample.typeIds[at])) };
  }
}
