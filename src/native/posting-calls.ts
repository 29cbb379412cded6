import { nativeAddon } from './addon.js';

export type PostingsHandle = { readonly handle: 'postings' };

/** What native/binding/posting_calls.cc exports. `PostingLists` says what each call does. */
export interface PostingCalls {
  createPostings(isBm25: 0 | 1): PostingsHandle;
  closePostings(lists: PostingsHandle): void;
  addPostings(lists: PostingsHandle, terms: Uint32Array, weights: Float64Array, count: number, length: number): void;
  removePostings(lists: PostingsHandle, node: number): void;
  countLivePostings(lists: PostingsHandle, terms: Uint32Array, count: number, counts: Uint32Array): void;
  searchPostings(
    lists: PostingsHandle,
    terms: Uint32Array,
    weights: Float64Array,
    count: number,
    base: number,
    slope: number,
    k: number,
    allowed: Uint32Array | undefined,
    nodes: Uint32Array,
    scores: Float32Array,
  ): number;
  purgePostings(lists: PostingsHandle, sizes: Uint32Array): void;
  readPostingSizes(lists: PostingsHandle, sizes: Uint32Array): void;
  readPostings(lists: PostingsHandle, sizes: Uint32Array, term: number, posting: number, chunk: Uint8Array): void;
  restorePostingNodes(lists: PostingsHandle, lengths: Uint32Array): void;
  restorePostings(lists: PostingsHandle, sizes: Uint32Array, term: number, posting: number, chunk: Uint8Array): void;
}

/** Undefined without the addon. */
export function postingCalls(): PostingCalls | undefined {
  return nativeAddon() as PostingCalls | undefined;
}
