// Best-first search of the graph. Each thread has its own walker.
#pragma once

#include <algorithm>
#include <vector>

#include "graph/beam.h"
#include "graph/graph.h"
#include "kernels/kernels.h"

namespace granary {

struct WantAll {
  bool operator()(Node) const { return true; }
};

class Walker {
 public:
  explicit Walker(const Graph& graph) : graph_(graph) {}

  Beam beam;

  // Walks keep to the nodes below `limit`. Other threads may link later ones at any time.
  void setLimit(Node limit) {
    limit_ = limit;
    if (seen_.size() * 64 < limit) seen_.resize(limit / 32 + 1);
  }

  // Goes down from the entry to `level`, always to the nearest neighbour.
  template <typename Scorer>
  Hit descend(const Scorer& scorer, Node entry, int level) {
    Hit best{0, entry};
    scorer.score(&entry, 1, &best.distance);
    forgetSeen();
    markSeen(entry);
    float distances[Graph::kMostLinks];
    for (int current = graph_.levelOf(entry); current > level;) {
      const Node from = best.node;
      const size_t count = gatherUnseen(scorer, from, current);
      const Node* nodes = &trail_[trailSize_ - count];
      // The next step down is likely to start here.
      prefetch(graph_.linksOf(from, current - 1), graph_.degreeAt(current - 1) * sizeof(Node));
      for (size_t index = 0; index < count; index++) graph_.prefetchLevel(nodes[index]);
      scorer.score(nodes, count, distances);
      for (size_t index = 0; index < count; index++) {
        if (distances[index] < best.distance) best = {distances[index], nodes[index]};
      }
      if (best.node == from) current--;
    }
    return best;
  }

  // Fills the beam from one level. False if it gave up after scoring `budget` nodes.
  template <typename Scorer, typename Want>
  bool explore(const Scorer& scorer, const Node* starts, size_t startCount, int level, size_t width, Want want,
               size_t budget = SIZE_MAX) {
    float distances[Graph::kMostLinks];
    start(scorer, starts, startCount, level, width, want);
    // A walk mostly waits for memory. So it stays one step ahead: the loads for the next node's neighbours start
    // before this node's neighbours are scored.
    for (size_t scored = trailSize_;;) {
      if (scored == trailSize_ && !gatherNext(scorer, level)) return true;
      if (trailSize_ > budget) return false;
      const size_t count = trailSize_ - scored;
      gatherNext(scorer, level);
      const Node* nodes = &trail_[scored];
      scored += count;
      scorer.score(nodes, count, distances);
      admit(nodes, distances, count, level, want);
    }
  }

  // Like `explore` on the base level. Then, for each of the nearest nodes, it gives the least width that finds it: a
  // narrower walk takes the same steps, and stops at the first that starts outside its beam.
  template <typename Scorer>
  std::vector<uint32_t> findNeededWidths(const Scorer& scorer, const Node* starts, size_t startCount, size_t width,
                                         size_t nearestCount) {
    float distances[Graph::kMostLinks];
    start(scorer, starts, startCount, 0, width, WantAll{});
    std::vector<uint32_t> widthsByTrail(trailSize_, 1), needed;
    for (uint32_t widest = 1; beam.peek() != kNoNode;) {
      widest = std::max(widest, static_cast<uint32_t>(beam.peekedRank() + 1));
      const size_t count = gatherUnseen(scorer, beam.take(), 0);
      scorer.score(&trail_[trailSize_ - count], count, distances);
      admit(&trail_[trailSize_ - count], distances, count, 0, WantAll{});
      widthsByTrail.resize(trailSize_, widest);
    }
    for (size_t rank = 0; rank < std::min(nearestCount, beam.size()); rank++)
      needed.push_back(widthsByTrail[std::find(trail_.begin(), trail_.end(), beam[rank].node) - trail_.begin()]);
    return needed;
  }

  size_t seenCount() const { return trailSize_; }

 private:
  template <typename Scorer, typename Want>
  void start(const Scorer& scorer, const Node* starts, size_t count, int level, size_t width, Want want) {
    float distances[Graph::kMostLinks];
    beam.reset(width);
    forgetSeen();
    for (size_t index = 0; index < count; index++) {
      if (markSeen(starts[index]) && count > 2) scorer.prefetchNode(starts[index]);
    }
    scorer.score(trail_.data(), trailSize_, distances);
    for (size_t index = 0; index < trailSize_; index++)
      beam.insert(distances[index], trail_[index], want(trail_[index]));
    prefetch(graph_.linksOf(beam.peek(), level), graph_.degreeAt(level) * sizeof(Node));
  }

  template <typename Want>
  void admit(const Node* nodes, const float* distances, size_t count, int level, Want want) {
    // Sifting without branches first leaves only predictable ones for the inserts.
    uint8_t near[Graph::kMostLinks];
    size_t nearCount = 0;
    const float bound = beam.bound();
    for (size_t index = 0; index < count; index++) {
      near[nearCount] = static_cast<uint8_t>(index);
      nearCount += distances[index] < bound;
    }
    for (size_t index = 0; index < nearCount; index++) {
      prefetch(graph_.linksOf(nodes[near[index]], level), graph_.degreeAt(level) * sizeof(Node));
    }
    for (size_t index = 0; index < nearCount; index++) {
      const Node node = nodes[near[index]];
      beam.insert(distances[near[index]], node, want(node));
    }
  }

  // Follows the beam's nearest nodes until one has new neighbours. False if none has.
  template <typename Scorer>
  bool gatherNext(const Scorer& scorer, int level) {
    for (Node from; (from = beam.take()) != kNoNode;) {
      if (gatherUnseen(scorer, from, level) > 0) return true;
    }
    return false;
  }

  // Appends the neighbours that are new to the trail, and starts to load them.
  template <typename Scorer>
  size_t gatherUnseen(const Scorer& scorer, Node from, int level) {
    if (trail_.size() < trailSize_ + 2 * Graph::kMostLinks) trail_.resize(2 * trail_.size());
    const uint32_t* links = graph_.linksOf(from, level);
    Node* const nodes = &trail_[trailSize_];
    uint64_t* const seen = seen_.data();
    size_t count = 0;
    for (size_t at = 0, degree = graph_.degreeAt(level); at < degree; at++) {
      const Node node = loadShared(links[at]) - 1;
      if (node == kNoNode) break;
      if (node >= limit_) continue;
      const uint64_t word = seen[node / 64], bit = uint64_t{1} << node % 64;
      seen[node / 64] = word | bit;
      nodes[count] = node;
      count += !(word & bit);
    }
    trailSize_ += count;
    for (size_t index = 0; index < count; index++) scorer.prefetchNode(nodes[index]);
    return count;
  }

  bool markSeen(Node node) {
    if (node / 64 >= seen_.size()) seen_.resize(node / 32 + 1);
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
  Node limit_ = 0;
};

}  // namespace granary
