// Puts nodes into the graph. Each building thread has its own linker.
#pragma once

#include <vector>

#include "index/scorers.h"
#include "index/walker.h"

namespace granary {

class Linker {
 public:
  Linker(const VectorSet& vectors, const CodeSet& codes, Graph& graph, size_t beamWidth)
      : vectors_(vectors), codes_(codes), graph_(graph), beamWidth_(beamWidth), walker_(graph) {}

  void setLimit(Node limit) { walker_.setLimit(limit); }
  void link(Node node);

 private:
  struct Candidate {
    Hit hit;
    bool settled;
  };
  struct Choice {
    Node nodes[Graph::kMostLinks];
    size_t count;
    size_t settledCount;  // the first ones, which do not shadow each other
  };

  template <typename Scorer>
  void findNeighbours(const Scorer& scorer, Node entry, int topLevel);
  template <typename Scorer>
  void choose(const Scorer& scorer, size_t most, Choice& choice);
  template <typename Scorer>
  void connect(const Scorer& scorer, Node node, int topLevel);
  template <typename Scorer>
  void linkBack(const Scorer& scorer, Node from, Node to, int level);

  const VectorSet& vectors_;
  const CodeSet& codes_;
  Graph& graph_;
  const size_t beamWidth_;
  Walker walker_;
  std::vector<Candidate> candidates_;
  Choice choices_[Graph::kMostLevels];
};

}  // namespace granary
