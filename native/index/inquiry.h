// One query: what it asks for, and the best hits that it has so far.
#pragma once

#include <algorithm>
#include <vector>

#include "index/code_set.h"

namespace granary {

struct SearchRequest {
  size_t k;
  bool isExact;
  // 0 leaves either to the index.
  size_t beamWidth, wellCount;
  // One bit for each node, or null for all. Dead nodes never match.
  const uint32_t* allowed;
  size_t allowedCount;
};

struct Inquiry {
  explicit Inquiry(const VectorSet& vectors) : vectors(vectors) {}

  bool allows(Node node) const { return !request.allowed || (request.allowed[node / 32] >> node % 32 & 1); }
  bool accepts(Node node) const { return allows(node) && vectors.isLive(node); }
  // How many nodes of a range are accepted, or about as many.
  size_t countAccepted(Node first, Node end) const {
    size_t count = end - first;
    if (request.allowed && count == vectors.count()) {
      count = request.allowedCount;
    } else if (request.allowed) {
      count = 0;
      for (size_t word = first / 32; word < (end + 31) / 32; word++) count += __builtin_popcount(request.allowed[word]);
    }
    return std::min<size_t>(count, size_t{end - first} * vectors.liveCount() / std::max<Node>(1, vectors.count()) + 1);
  }

  void offer(Hit hit) { keepSmallest(best, request.k, hit); }
  void measure(Node node) { offer({vectors.distance(vector, vectors.at(node)), node}); }
  float worstKept() const { return best.size() < request.k ? INFINITY : best.front().distance; }

  const VectorSet& vectors;
  SearchRequest request{};
  Vector vector{};
  Code code{};
  std::vector<Hit> best;  // a heap with the worst on top
  size_t comparedCount = 0;
};

}  // namespace granary
