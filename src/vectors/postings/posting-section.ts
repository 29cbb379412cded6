import type { ExternalSection } from '../../kv/log/sidecar.js';
import { POSTING_BYTES, type PostingPlace } from './posting-lists.js';

/** All lists end to end, as one section of a saved index. Its chunks must come in order, and `sizes` before them. */
export function postingSection(
  sizes: Uint32Array,
  postingCount: number,
  copy: (from: PostingPlace, chunk: Uint8Array) => void,
): ExternalSection {
  const place = { term: 0, posting: 0 };
  return {
    length: postingCount * POSTING_BYTES,
    copy(_, chunk) {
      copy(place, chunk);
      place.posting += chunk.length / POSTING_BYTES;
      while (place.posting >= sizes[place.term]) place.posting -= sizes[place.term++];
    },
  };
}
