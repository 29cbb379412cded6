// The 8-bit code of each node, the distances estimated from codes, and how far off an estimate can be.
//
// A node's code is written once, by one thread, before the node is published to others.
#pragma once

#include <algorithm>
#include <cmath>

#include "index/sketch_set.h"

namespace granary {

class CodeSet {
 public:
  explicit CodeSet(const VectorSet& vectors)
      : quantizer(vectors),
        codeBytes(quantizer.codeBytes),
        sketches(codeBytes, vectors.metric),
        vectors_(vectors),
        isDot_(vectors.metric == Metric::kDot) {}

  Quantizer quantizer;
  const size_t codeBytes;
  SketchSet sketches;
  PageArray<int8_t> bytes;
  PageArray<CodeFactors> factors;
  PageArray<CodeDetails> details;

  void reserve(Node capacity) {
    // A code that is scored against sketches is read up to a line past its end.
    bytes.reserve(capacity * codeBytes + kCacheLineBytes);
    factors.reserve(capacity);
    details.reserve(capacity);
    sketches.reserve(capacity);
  }

  void encode(Node node, float* work) {
    const Code code = quantizer.encode(vectors_.at(node), work, &bytes[node * codeBytes]);
    factors[node] = code.factors;
    details[node] = code.details;
    sketches.encode(node, code);
  }

  Code at(Node node) const { return {&bytes[node * codeBytes], factors[node], details[node]}; }

  void prefetchCode(Node node) const {
    __builtin_prefetch(&factors[node]);
    prefetch(&bytes[node * codeBytes], codeBytes);
  }

  void estimate(const Code& query, const Node* nodes, size_t count, float* distances) const {
    int32_t dots[kMostScoredAtOnce];
    kernels.codeDots(query.bytes, query.details.sum, bytes.data(), codeBytes, nodes, count, dots);
    const float twiceStep = 2 * query.factors.step;
    for (size_t index = 0; index < count; index++) {
      const CodeFactors other = factors[nodes[index]];
      distances[index] = query.factors.bias + other.bias - twiceStep * other.step * static_cast<float>(dots[index]);
    }
  }

  // The true distance is always within this of the estimate.
  float certainMargin(const Code& query, Node node, float estimate) const {
    return margin(query, node, estimate, query.details.error + details[node].error, 1);
  }

  // Rounding errors point in no particular direction, so only a small share of them lies along any one line.
  // This margin is three standard deviations.
  float likelyMargin(const Code& query, Node node, float estimate) const {
    const float queryError = query.details.error, error = details[node].error;
    return margin(query, node, estimate, std::sqrt(queryError * queryError + error * error), likelyShare_);
  }

  // Whether the codes' errors are large beside the gap between two nodes, so that codes cannot rank their region.
  bool isCoarseBetween(Node a, Node b) const {
    const Code first = at(a), second = at(b);
    int32_t dot;
    kernels.codeDots(first.bytes, first.details.sum, bytes.data(), codeBytes, &b, 1, &dot);
    const float squaredGap = square(first.details.length) + square(second.details.length) -
                             2 * first.factors.step * second.factors.step * static_cast<float>(dot);
    return square(first.details.error) + square(second.details.error) > 0.01f * squaredGap;
  }

 private:
  static float square(float value) { return value * value; }

  float margin(const Code& query, Node node, float estimate, float jointError, float share) const {
    const CodeDetails &ours = query.details, &theirs = details[node];
    const float reach = ours.length + theirs.length + (isDot_ ? 2 * quantizer.centreLength() : 0);
    const float rounding = 1e-6f * reach * reach;
    const float alongError = isDot_ ? ours.error * theirs.length + theirs.error * ours.length
                                    : jointError * std::sqrt(std::max(0.0f, estimate) + rounding);
    return 2 * share * alongError + jointError * jointError + rounding;
  }

  const VectorSet& vectors_;
  const bool isDot_;
  const float likelyShare_ = 3 / std::sqrt(static_cast<float>(codeBytes));
};

}  // namespace granary
