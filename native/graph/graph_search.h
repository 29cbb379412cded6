// Answers a query from the linked nodes, by a walk of the graph.
#pragma once

#include "graph/entrance.h"
#include "index/inquiry.h"
#include "index/scorers.h"

namespace granary {

class GraphSearch {
 public:
  GraphSearch(const Structures& index, Inquiry& inquiry)
      : index_(index), vectors_(index.vectors), codes_(index.codes), inquiry_(inquiry), walker_(index.graph) {}

  // For an inquiry without hits so far. False, with none offered, if a scan is the better way, or the walk could not
  // fill its beam at the cost of one.
  bool search(Node linked);

 private:
  bool plan(Node linked);
  template <typename Scorer>
  bool walk(const Scorer& scorer);
  bool acceptsAnyTwin(Node original) const;
  void rankByCodes(const CodeScorer& estimates);
  void rerank(bool isExact);
  void offerTwins(Node original, float distance);

  const Structures& index_;
  const VectorSet& vectors_;
  const CodeSet& codes_;
  Inquiry& inquiry_;
  Walker walker_;
  std::vector<Hit> shortlist_;

  Node linked_ = 0, sameAsQuery_ = kNoNode;
  size_t width_ = 0, budget_ = 0;
};

}  // namespace granary
