// The posting lists of one store, and which of its nodes are live. src/vectors/postings/posting-lists.ts describes the
// calls. One thread uses it.
#pragma once

#include <deque>

#include "postings/max_score.h"

namespace granary::postings {

struct WeightedTerms {
  const uint32_t* terms;
  const double* weights;
  size_t count;
};

struct PostingQuery : WeightedTerms {
  double base;
  double slope;
  size_t k;
  // Null without a filter.
  const uint32_t* allowed;
};

class PostingIndex {
 public:
  explicit PostingIndex(bool isBm25) : isBm25_(isBm25) {}

  size_t nodeCount() const { return lengths_.size(); }
  size_t termCount() const { return lists_.size(); }
  const PostingList& list(size_t term) const { return lists_.at(term); }

  void add(const WeightedTerms& terms, uint32_t length);
  void remove(Node node);
  uint32_t countLive(size_t term);
  std::vector<ScoredNode> search(const PostingQuery& query);
  void purge(uint32_t* sizes);
  // Appends a posting to a list that will have `size` in the end. Throws if it is out of order or range.
  void restore(size_t term, size_t size, const Posting& posting);

 private:
  bool isLive(Node node) const { return (live_[node / 32] >> node % 32) & 1; }
  PostingList& listToExtend(size_t term);
  void append(PostingList& list, const Posting& posting) const;

  const bool isBm25_;
  // A deque grows without moving the lists, of which there may be millions.
  std::deque<PostingList> lists_;
  std::vector<uint32_t> lengths_;
  std::vector<uint32_t> live_;
  // Since the last purge, in order.
  std::vector<Node> removals_;
};

}  // namespace granary::postings
