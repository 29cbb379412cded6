// The k highest scores so far. Of two nodes that tie, the earlier one stays.
#pragma once

#include <algorithm>
#include <limits>
#include <vector>

#include "index/node.h"

namespace granary::postings {

struct ScoredNode {
  Node node;
  float score;
};

class BestNodes {
 public:
  // The k-th best score is known to be above the threshold.
  explicit BestNodes(size_t k, float threshold = -std::numeric_limits<float>::infinity())
      : k_(k), threshold_(threshold) {}

  // For a node that is later than all those offered so far. Scores are compared as float32, which absorbs the
  // float64 rounding by which two orders of summing differ.
  bool wouldTake(double score) const { return static_cast<float>(score) > threshold_; }

  void offer(Node node, double score) {
    const ScoredNode offered{node, static_cast<float>(score)};
    if (heap_.size() == k_) {
      if (!IsBetter()(offered, heap_.front())) return;
      std::pop_heap(heap_.begin(), heap_.end(), IsBetter());
      heap_.pop_back();
    }
    heap_.push_back(offered);
    std::push_heap(heap_.begin(), heap_.end(), IsBetter());
    if (heap_.size() == k_) threshold_ = heap_.front().score;
  }

  // Best first.
  std::vector<ScoredNode> take() {
    std::sort_heap(heap_.begin(), heap_.end(), IsBetter());
    return std::move(heap_);
  }

 private:
  struct IsBetter {
    bool operator()(const ScoredNode& a, const ScoredNode& b) const {
      return a.score > b.score || (a.score == b.score && a.node < b.node);
    }
  };

  const size_t k_;
  float threshold_;
  std::vector<ScoredNode> heap_;
};

}  // namespace granary::postings
