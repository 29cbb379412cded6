// Answers one query at a time: by a walk of the graph or a scan, whichever is cheaper, and a scan of the nodes that
// are not linked yet. Each searching thread has its own searcher. The vector set must not change meanwhile.
#pragma once

#include <vector>

#include "index/builder.h"

namespace granary {

struct SearchRequest {
  size_t k;
  size_t beamWidth;  // 0 asks for an exact search
  // One bit for each node, or null for all. Dead nodes never match.
  const uint32_t* allowed;
  size_t allowedCount;
};

class Searcher {
 public:
  Searcher(const VectorSet& vectors, const CodeSet& codes, const Graph& graph, const Builder& builder);

  // Nearest first, with distances from the full vectors. Valid until the next call.
  const std::vector<Hit>& search(const float* query, const SearchRequest& request);

 private:
  struct Walk {
    Node sameAsQuery;
    Node linked;
    size_t width;
    size_t budget;
  };

  bool accepts(Node node) const {
    return (!request_.allowed || (request_.allowed[node / 32] >> node % 32 & 1)) && vectors_.isLive(node);
  }
  bool acceptsAnyTwin(Node original) const;

  bool searchGraph(Node linked);
  bool walkOnSketches(const CodeScorer& estimates, const Walk& plan);
  template <typename Scorer>
  bool walk(const Scorer& scorer, Node start, const Walk& plan);
  void rerank(Node linked, bool isExact);
  void offerTwins(Node original, float distance, Node linked);

  template <typename Visit>
  void forEachAccepted(Node first, Node end, Visit visit) const;
  void scanCodes(Node first, Node end);
  void scanVectors(Node first, Node end);

  bool offer(Hit hit);
  float worstKept() const { return best_.size() < request_.k ? INFINITY : best_.front().distance; }

  const VectorSet& vectors_;
  const CodeSet& codes_;
  const Graph& graph_;
  const Builder& builder_;
  Walker walker_;
  std::vector<float> rotated_;
  PageArray<int8_t> queryBytes_;

  SearchRequest request_{};
  Vector query_{};
  Code queryCode_{};
  std::vector<Hit> best_;  // a heap with the worst on top
  std::vector<Hit> shortlist_;
  std::vector<float> upperBounds_;
};

}  // namespace granary
