// The nodes that have one term, in order, with what a search needs to skip through them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "postings/node_map.h"

namespace granary::postings {

// Enough about a run of postings to bound their scores, whatever the query and the average length come to be.
struct BlockSummary {
  Node last = 0;
  float most = -std::numeric_limits<float>::infinity();
  // Of the values for the dot product; of length / value for BM25.
  float least = std::numeric_limits<float>::infinity();

  void include(const Posting& posting, float lowKey) {
    last = posting.node;
    most = std::max(most, posting.value);
    least = std::min(least, lowKey);
  }
};

class PostingList {
 public:
  static constexpr size_t kBlockSize = 64;

  const std::vector<Posting>& postings() const { return postings_; }
  size_t size() const { return postings_.size(); }
  const BlockSummary& whole() const { return whole_; }

  // Most terms are rare, and their one block takes no allocation.
  const BlockSummary* blocks() const { return blocks_.empty() ? &whole_ : blocks_.data(); }
  size_t blockCount() const { return (size() + kBlockSize - 1) / kBlockSize; }

  void reserve(size_t count) { postings_.reserve(count); }

  void append(const Posting& posting, float lowKey) {
    if (size() == kBlockSize) blocks_.push_back(whole_);
    if (size() >= kBlockSize) {
      if (size() % kBlockSize == 0) blocks_.emplace_back();
      blocks_.back().include(posting, lowKey);
    }
    whole_.include(posting, lowKey);
    postings_.push_back(posting);
  }

  bool has(Node node) const {
    const auto isBefore = [](const Posting& posting, Node wanted) { return posting.node < wanted; };
    const auto found = std::lower_bound(postings_.begin(), postings_.end(), node, isBefore);
    return found != postings_.end() && found->node == node;
  }

  // Null unless the term is common. Only terms that are searched for get one.
  const NodeMap* mapFor(size_t nodeCount) {
    if (!NodeMap::suits(size(), nodeCount)) return nullptr;
    if (!map_) map_ = std::make_unique<NodeMap>();
    map_->extend(postings_, nodeCount);
    return map_.get();
  }

  // How many postings were dead once the index had seen so many removals.
  uint32_t deadCount = 0;
  uint32_t removalsSeen = 0;

 private:
  std::vector<Posting> postings_;
  std::vector<BlockSummary> blocks_;
  BlockSummary whole_;
  std::unique_ptr<NodeMap> map_;
};

}  // namespace granary::postings
