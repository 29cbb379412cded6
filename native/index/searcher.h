// Answers one query at a time, from each range of nodes by the best structure that it has so far: the graph, the wells,
// the codes, or the full vectors. Each searching thread has its own searcher. The vector set must not change meanwhile.
#pragma once

#include "graph/graph_search.h"
#include "wells/well_search.h"

namespace granary {

class Searcher {
 public:
  explicit Searcher(const Structures& index)
      : index_(index),
        inquiry_(index.vectors),
        scan_(index.codes, inquiry_),
        graphSearch_(index, inquiry_),
        wellSearch_(index.wells, inquiry_, scan_),
        rotated_(index.codes.codeBytes) {
    queryBytes_.reserve(index.codes.codeBytes + kCacheLineBytes);
  }

  // Its hits are nearest first, with distances from the full vectors. Valid until the next call.
  const Inquiry& search(const float* query, const SearchRequest& request, Progress progress) {
    const auto [encoded, placed, linked] = progress;
    inquiry_.request = request;
    inquiry_.vector = index_.vectors.describe(query);
    inquiry_.best.clear();
    inquiry_.comparedCount = 0;
    if (encoded > 0)
      inquiry_.code = index_.codes.quantizer.encode(inquiry_.vector, rotated_.data(), queryBytes_.data());

    const Node afterGraph = !request.isExact && graphSearch_.search(linked) ? linked : 0;
    if (afterGraph < encoded) {
      // A store too small for an index promises exact answers.
      scan_.begin(!request.isExact && std::max(placed, linked) > 0);
      scan_.addRange(afterGraph, linked);
      scan_.addRange(!request.isExact && wellSearch_.addNearby(linked, placed) ? placed : linked, encoded);
      scan_.finish();
    }
    scan_.measureRange(encoded, index_.vectors.count());
    std::sort_heap(inquiry_.best.begin(), inquiry_.best.end());
    return inquiry_;
  }

 private:
  const Structures& index_;
  Inquiry inquiry_;
  Scan scan_;
  GraphSearch graphSearch_;
  WellSearch wellSearch_;
  std::vector<float> rotated_;
  PageArray<int8_t> queryBytes_;
};

}  // namespace granary
