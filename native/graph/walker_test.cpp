// A builder's walk can meet links that another thread has just made, to nodes that its tables have no room for.
#include "graph/walker.h"

#include <cstdio>

namespace {

using granary::Node;

struct FartherIsNearer {
  void prefetchNode(Node) const {}
  void score(const Node* nodes, size_t count, float* distances) const {
    for (size_t index = 0; index < count; index++) distances[index] = -static_cast<float>(nodes[index]);
  }
};

}  // namespace

// Prints the nodes that a walk finds.
int main() {
  granary::Graph graph(4, false);
  graph.reserve(100000);
  const Node start = 0, links[] = {99999, 5, 64, 9};
  graph.writeLinks(start, 0, links, 4);
  granary::Walker walker(graph);
  walker.setLimit(10);
  walker.explore(FartherIsNearer{}, &start, 1, 0, 8, granary::WantAll{});
  for (size_t index = 0; index < walker.beam.size(); index++) std::printf("%u ", walker.beam[index].node);
}
