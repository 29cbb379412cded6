// Where a walk of one level starts.
#pragma once

#include "graph/walker.h"
#include "index/structures.h"

namespace granary {

struct Starts {
  Node nodes[Buckets::kMostSeeds + 2];
  size_t count = 0;

  void add(Node node) {
    if (node != kNoNode) nodes[count++] = node;
  }
};

// By a descent through the upper levels, or else from the buckets. The graph must not be empty.
template <typename Scorer>
Starts findStarts(const Structures& index, Walker& walker, const Scorer& scorer, const Code& code, Node entry,
                  int level) {
  Starts starts;
  if (!index.graph.hasLevels) starts.count = index.buckets.probe(code.bytes, starts.nodes);
  starts.add(index.graph.hasLevels ? walker.descend(scorer, entry, level).node : entry);
  return starts;
}

}  // namespace granary
