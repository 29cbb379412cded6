// src/native/posting-calls.ts declares these.
#include <cstring>

#include "binding/call.h"
#include "postings/posting_index.h"

namespace granary {
namespace {

using namespace postings;

PostingIndex& indexOf(const Call& call) { return call.object<PostingIndex>(0); }

WeightedTerms termsOf(const Call& call) {
  const size_t count = call.uint32(3);
  return {call.array<uint32_t>(1).require(count), call.array<double>(2).require(count), count};
}

napi_value createPostings(const Call& call) {
  return call.newHandle(std::make_unique<PostingIndex>(call.uint32(0) != 0));
}

napi_value closePostings(const Call& call) {
  call.handle<PostingIndex>(0).reset();
  return nullptr;
}

napi_value addPostings(const Call& call) {
  indexOf(call).add(termsOf(call), call.uint32(4));
  return nullptr;
}

napi_value removePostings(const Call& call) {
  indexOf(call).remove(call.uint32(1));
  return nullptr;
}

napi_value countLivePostings(const Call& call) {
  PostingIndex& index = indexOf(call);
  const size_t count = call.uint32(2);
  const uint32_t* terms = call.array<uint32_t>(1).require(count);
  uint32_t* counts = call.array<uint32_t>(3).require(count);
  for (size_t at = 0; at < count; at++) counts[at] = index.countLive(terms[at]);
  return nullptr;
}

napi_value searchPostings(const Call& call) {
  PostingIndex& index = indexOf(call);
  PostingQuery query{termsOf(call), call.real(4), call.real(5), call.uint32(6), nullptr};
  if (query.k == 0) throw std::out_of_range("k is 0");
  if (call.isGiven(7)) query.allowed = call.array<uint32_t>(7).require((index.nodeCount() + 31) / 32);
  Node* nodes = call.array<Node>(8).require(query.k);
  float* scores = call.array<float>(9).require(query.k);
  const std::vector<ScoredNode> best = index.search(query);
  for (const ScoredNode& hit : best) {
    *nodes++ = hit.node;
    *scores++ = hit.score;
  }
  return call.number(best.size());
}

napi_value purgePostings(const Call& call) {
  PostingIndex& index = indexOf(call);
  index.purge(call.array<uint32_t>(1).require(index.termCount()));
  return nullptr;
}

napi_value readPostingSizes(const Call& call) {
  const PostingIndex& index = indexOf(call);
  uint32_t* sizes = call.array<uint32_t>(1).require(index.termCount());
  for (size_t term = 0; term < index.termCount(); term++) sizes[term] = index.list(term).size();
  return nullptr;
}

// Cuts a chunk of postings into runs that each belong to one list.
template <typename Visit>
void forEachRun(const Call& call, Visit visit) {
  const auto sizes = call.array<uint32_t>(1);
  const auto chunk = call.array<uint8_t>(4);
  size_t first = call.uint32(3);
  for (size_t term = call.uint32(2), at = 0; at + sizeof(Posting) <= chunk.size; term++, first = 0) {
    const size_t size = sizes.require(term + 1)[term];
    if (first > size) throw std::out_of_range("no such posting");
    const size_t count = std::min(size - first, (chunk.size - at) / sizeof(Posting));
    visit(term, size, first, count, chunk.data + at);
    at += count * sizeof(Posting);
  }
}

napi_value readPostings(const Call& call) {
  const PostingIndex& index = indexOf(call);
  forEachRun(call, [&](size_t term, size_t size, size_t first, size_t count, uint8_t* bytes) {
    const std::vector<Posting>& postings = index.list(term).postings();
    if (size > postings.size()) throw std::out_of_range("the list has shrunk");
    std::memcpy(bytes, postings.data() + first, count * sizeof(Posting));
  });
  return nullptr;
}

napi_value restorePostingNodes(const Call& call) {
  PostingIndex& index = indexOf(call);
  const auto lengths = call.array<uint32_t>(1);
  for (size_t node = 0; node < lengths.size; node++) index.add({}, lengths.data[node]);
  return nullptr;
}

napi_value restorePostings(const Call& call) {
  PostingIndex& index = indexOf(call);
  forEachRun(call, [&](size_t term, size_t size, size_t, size_t count, const uint8_t* bytes) {
    for (size_t at = 0; at < count; at++) {
      Posting posting;
      std::memcpy(&posting, bytes + at * sizeof posting, sizeof posting);
      index.restore(term, size, posting);
    }
  });
  return nullptr;
}

}  // namespace

void definePostingCalls(napi_env env, napi_value exports) {
  define<createPostings>(env, exports, "createPostings");
  define<closePostings>(env, exports, "closePostings");
  define<addPostings>(env, exports, "addPostings");
  define<removePostings>(env, exports, "removePostings");
  define<countLivePostings>(env, exports, "countLivePostings");
  define<searchPostings>(env, exports, "searchPostings");
  define<purgePostings>(env, exports, "purgePostings");
  define<readPostingSizes>(env, exports, "readPostingSizes");
  define<readPostings>(env, exports, "readPostings");
  define<restorePostingNodes>(env, exports, "restorePostingNodes");
  define<restorePostings>(env, exports, "restorePostings");
}

}  // namespace granary
