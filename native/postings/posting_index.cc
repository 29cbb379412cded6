#include "postings/posting_index.h"

#include <stdexcept>

namespace granary::postings {
namespace {

// One binary search costs about as much as passing over this many postings.
constexpr size_t kPostingsPerSearch = 64;

}  // namespace

void PostingIndex::add(const WeightedTerms& terms, uint32_t length) {
  if (nodeCount() == kMostNodes) throw std::length_error("too many nodes");
  const Node node = nodeCount();
  live_.resize(node / 32 + 1);
  lengths_.push_back(length);
  live_[node / 32] |= 1u << node % 32;
  for (size_t at = 0; at < terms.count; at++)
    append(listToExtend(terms.terms[at]), {node, static_cast<float>(terms.weights[at])});
}

void PostingIndex::remove(Node node) {
  if (node >= nodeCount()) throw std::out_of_range("no such node");
  if (!isLive(node)) return;
  removals_.push_back(node);
  live_[node / 32] &= ~(1u << node % 32);
}

// A node's terms are not kept, so a removal cannot tell its lists. Each list catches up when it is asked.
uint32_t PostingIndex::countLive(size_t term) {
  PostingList& list = lists_.at(term);
  if ((removals_.size() - list.removalsSeen) * kPostingsPerSearch <= list.size()) {
    for (size_t at = list.removalsSeen; at < removals_.size(); at++) list.deadCount += list.has(removals_[at]);
  } else {
    list.deadCount = 0;
    for (const Posting& posting : list.postings()) list.deadCount += !isLive(posting.node);
  }
  list.removalsSeen = removals_.size();
  return list.size() - list.deadCount;
}

std::vector<ScoredNode> PostingIndex::search(const PostingQuery& query) {
  RankRequest request{{}, query.k, live_.data(), query.allowed ? query.allowed : live_.data()};
  request.terms.reserve(query.count);
  for (size_t at = 0; at < query.count; at++) {
    PostingList& list = lists_.at(query.terms[at]);
    request.terms.push_back({&list, list.mapFor(nodeCount()), query.weights[at]});
  }
  return isBm25_ ? rank(request, Bm25Scorer{query.base, query.slope, lengths_.data()}) : rank(request, DotScorer{});
}

void PostingIndex::purge(uint32_t* sizes) {
  size_t keptCount = 0;
  for (size_t term = 0; term < termCount(); term++) {
    sizes[term] = countLive(term);
    PostingList list = std::move(lists_[term]);
    if (sizes[term] == 0) continue;
    PostingList& kept = lists_[keptCount++];
    if (sizes[term] == list.size()) {
      kept = std::move(list);
      kept.removalsSeen = 0;
      continue;
    }
    kept = PostingList();
    kept.reserve(sizes[term]);
    for (const Posting& posting : list.postings())
      if (isLive(posting.node)) append(kept, posting);
  }
  lists_.resize(keptCount);
  removals_.clear();
}

void PostingIndex::restore(size_t term, size_t size, const Posting& posting) {
  PostingList& list = listToExtend(term);
  if (size > nodeCount() || posting.node >= nodeCount() || (list.size() > 0 && posting.node <= list.whole().last))
    throw std::out_of_range("a saved posting is out of place");
  list.reserve(size);
  append(list, posting);
}

PostingList& PostingIndex::listToExtend(size_t term) {
  if (term == termCount()) lists_.emplace_back().removalsSeen = removals_.size();
  return lists_.at(term);
}

void PostingIndex::append(PostingList& list, const Posting& posting) const {
  const uint32_t length = lengths_[posting.node];
  list.append(posting, isBm25_ ? Bm25Scorer::lowKey(posting.value, length) : DotScorer::lowKey(posting.value, length));
}

}  // namespace granary::postings
