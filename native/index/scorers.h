// The ways to measure from one point to many nodes. Walks and link selection are written once, over any.
#pragma once

#include "index/code_set.h"

namespace granary {

class SketchScorer {
 public:
  SketchScorer(const CodeSet& codes, const Code& origin) : codes_(codes), origin_(origin) {}

  SketchScorer from(Node node) const {
    codes_.prefetchCode(node);
    return {codes_, codes_.at(node)};
  }
  void prefetchNode(Node node) const { codes_.sketches.prefetchSketch(node); }
  void score(const Node* nodes, size_t count, float* distances) const {
    codes_.sketches.estimate(origin_, nodes, count, distances);
  }

 private:
  const CodeSet& codes_;
  const Code origin_;
};

class CodeScorer {
 public:
  CodeScorer(const CodeSet& codes, const Code& origin) : codes_(codes), origin_(origin) {}

  CodeScorer from(Node node) const { return {codes_, codes_.at(node)}; }
  void prefetchNode(Node node) const { codes_.prefetchCode(node); }
  void score(const Node* nodes, size_t count, float* distances) const {
    codes_.estimate(origin_, nodes, count, distances);
  }

 private:
  const CodeSet& codes_;
  const Code origin_;
};

// A dead node whose vector was compacted away still routes walks, by its code.
class ExactScorer {
 public:
  ExactScorer(const VectorSet& vectors, Vector origin, const CodeScorer& estimates)
      : vectors_(vectors), origin_(origin), estimates_(estimates) {}

  ExactScorer from(Node node) const {
    return {vectors_, vectors_.isGone(node) ? Vector{} : vectors_.at(node), estimates_.from(node)};
  }
  void prefetchNode(Node node) const { vectors_.prefetchValues(node); }
  void score(const Node* nodes, size_t count, float* distances) const {
    for (size_t index = 0; index < count; index++) {
      if (!origin_.values || vectors_.isGone(nodes[index])) {
        estimates_.score(nodes + index, 1, distances + index);
      } else {
        distances[index] = vectors_.distance(origin_, vectors_.at(nodes[index]));
      }
    }
  }

 private:
  const VectorSet& vectors_;
  const Vector origin_;
  const CodeScorer estimates_;
};

}  // namespace granary
