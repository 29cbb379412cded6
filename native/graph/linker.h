// Puts nodes into the graph. Each building thread has its own linker.
#pragma once

#include <vector>

#include "graph/entrance.h"
#include "index/scorers.h"

namespace granary {

class Linker {
 public:
  explicit Linker(Structures& index)
      : index_(index), vectors_(index.vectors), codes_(index.codes), graph_(index.graph), walker_(index.graph) {}

  // No link to a node from here on is followed.
  void setLimit(Node limit) { walker_.setLimit(limit); }
  void link(Node node);

 private:
  struct Candidate {
    Hit hit;
    bool settled;
    bool operator<(const Candidate& other) const { return hit < other.hit; }
  };
  struct Choice {
    Node nodes[Graph::kMostLinks];
    size_t count;
    size_t settledCount;  // the first ones, which do not shadow each other
  };

  void calibrate(const CodeScorer& scorer, Node node, Node entry);
  Hit farCandidate() const { return candidates_[std::min(candidates_.size() - 1, graph_.baseDegree)].hit; }
  template <typename Scorer>
  void findNeighbours(const Scorer& scorer, Node node, Node entry, int topLevel);
  template <typename Scorer>
  void dropShadowed(const Scorer& fromTaken, bool isSettled, size_t firstOpen);
  template <typename Scorer>
  void choose(const Scorer& scorer, size_t most, Choice& choice);
  template <typename Scorer>
  void connect(const Scorer& scorer, Node node, int topLevel);
  template <typename Scorer>
  void linkBack(const Scorer& scorer, Node from, Node to, int level);

  Structures& index_;
  const VectorSet& vectors_;
  const CodeSet& codes_;
  Graph& graph_;
  Walker walker_;
  std::vector<Candidate> candidates_, open_;
  Choice choices_[Graph::kMostLevels];
};

}  // namespace granary
