// Best-first search of the graph. Each thread has its own walker.
#pragma once

#include <vector>

#include "index/beam.h"
#include "index/graph.h"
#include "kernels/kernels.h"

namespace granary {

struct WantAll {
  bool operator()(Node) const { return true; }
};

class Walker {
 public:
  explicit Walker(const Graph& graph) : graph_(graph) {}

  Beam beam;

  // Makes room for every node that a link may lead to.
  void reserve(Node capacity) {
    if (seen_.size() * 64 < capacity) seen_.resize(capacity / 64 + 1);
  }

  // Goes down from the entry to `level`, always to the nearest neighbour.
  template <typename Scorer>
  Node descend(const Scorer& scorer, Node entry, int level) {
    Hit best{0, entry};
    scorer.score(&entry, 1, &best.distance);
    forgetSeen();
    markSeen(entry);
    float distances[Graph::kMostLinks];
    for (int current = graph_.levelOf(entry); current > level;) {
      const Node from = best.node;
      const size_t count = scoreUnseenNeighbours(scorer, from, current, distances);
      const Node* nodes = &trail_[trailSize_ - count];
      for (size_t index = 0; index < count; index++) {
        if (distances[index] < best.distance) best = {distances[index], nodes[index]};
      }
      if (best.node == from) current--;
    }
    return best.node;
  }

  // Fills the beam from one level. False if it gave up after scoring `budget` nodes.
  template <typename Scorer, typename Want>
  bool explore(const Scorer& scorer, std::initializer_list<Node> starts, int level, size_t width, Want want,
               size_t budget = SIZE_MAX) {
    float distances[Graph::kMostLinks];
    beam.reset(width);
    forgetSeen();
    for (const Node start : starts) {
      if (start == kNoNode || !markSeen(start)) continue;
      scorer.score(&start, 1, distances);
      beam.insert(distances[0], start, want(start));
    }
    const size_t listBytes = graph_.degreeAt(level) * sizeof(Node);
    for (Node from; (from = beam.take()) != kNoNode;) {
      if (trailSize_ > budget) return false;
      const size_t count = scoreUnseenNeighbours(scorer, from, level, distances);
      const Node* nodes = &trail_[trailSize_ - count];
      // Sifting without branches first leaves only predictable ones for the inserts.
      uint8_t near[Graph::kMostLinks];
      size_t nearCount = 0;
      const float bound = beam.bound();
      for (size_t index = 0; index < count; index++) {
        near[nearCount] = static_cast<uint8_t>(index);
        nearCount += distances[index] < bound;
      }
      for (size_t index = 0; index < nearCount; index++) {
        const Node node = nodes[near[index]];
        prefetch(graph_.linksOf(node, level), listBytes);
        beam.insert(distances[near[index]], node, want(node));
      }
    }
    return true;
  }

 private:
  // Appends the neighbours that are new to the trail, and scores them once all their loads are under way.
  template <typename Scorer>
  size_t scoreUnseenNeighbours(const Scorer& scorer, Node from, int level, float* distances) {
    if (trail_.size() < trailSize_ + 2 * Graph::kMostLinks) trail_.resize(2 * trail_.size());
    const uint32_t* links = graph_.linksOf(from, level);
    Node* const nodes = &trail_[trailSize_];
    uint64_t* const seen = seen_.data();
    size_t count = 0;
    for (size_t at = 0, degree = graph_.degreeAt(level); at < degree; at++) {
      const Node node = loadShared(links[at]) - 1;
      if (node == kNoNode) break;
      const uint64_t word = seen[node / 64], bit = uint64_t{1} << node % 64;
      seen[node / 64] = word | bit;
      nodes[count] = node;
      count += !(word & bit);
    }
    trailSize_ += count;
    for (size_t index = 0; index < count; index++) scorer.prefetchNode(nodes[index]);
    scorer.score(nodes, count, distances);
    return count;
  }

  bool markSeen(Node node) {
    const uint64_t bit = uint64_t{1} << node % 64;
    if (seen_[node / 64] & bit) return false;
    seen_[node / 64] |= bit;
    trail_[trailSize_++] = node;
    return true;
  }

  void forgetSeen() {
    for (size_t index = 0; index < trailSize_; index++) seen_[trail_[index] / 64] = 0;
    trailSize_ = 0;
  }

  const Graph& graph_;
  // One bit a node stays in the first-level cache far longer than a stamp would. The trail says which to clear.
  std::vector<uint64_t> seen_;
  std::vector<Node> trail_ = std::vector<Node>(4096);
  size_t trailSize_ = 0;
};

}  // namespace granary
