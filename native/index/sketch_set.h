// A sketch is a node's code cut down to 4 bits. A walk is bound by the bytes that it reads, so a search walks on
// sketches where they are fine enough, and only ranks what it found by the codes.
//
// A node's sketch is written once, by one thread, before the node is published to others.
#pragma once

#include <algorithm>
#include <cmath>

#include "index/quantizer.h"

namespace granary {

class SketchSet {
 public:
  // With few dimensions there is little to save, and too few errors to cancel out. The dot product has no
  // distance to judge the error by.
  SketchSet(size_t codeBytes, Metric metric)
      : isUsed(codeBytes >= 256 && metric != Metric::kDot),
        rowBytes(isUsed ? (codeBytes + 127) / 128 * 64 : 0),
        codeBytes_(codeBytes) {}

  const bool isUsed;
  const size_t rowBytes;
  PageArray<uint8_t> bytes;
  PageArray<CodeFactors> factors;

  void reserve(Node capacity) {
    bytes.reserve(capacity * rowBytes + 1);
    factors.reserve(capacity);
  }

  void encode(Node node, const Code& code) {
    if (!isUsed) return;
    // Rotated values are close to normal, and this step gives 16 levels their least error for that.
    const float deviation = code.details.length / code.factors.step / std::sqrt(static_cast<float>(codeBytes_));
    const float levelsPerCode = 1 / std::max(0.5f, 0.3352f * deviation);
    int32_t levelDot = 0, codeDot = 0;
    for (size_t block = 0; block < codeBytes_; block += 64) {
      uint8_t* const packed = &bytes[node * rowBytes + block / 128 * 64];
      const int8_t* const values = code.bytes + block;
      uint8_t levels[64];
      for (size_t at = 0; at < 64; at++) {
        const int32_t level = std::min(15, std::max(0, static_cast<int32_t>(values[at] * levelsPerCode + 8)));
        levels[at] = static_cast<uint8_t>(level);
        levelDot += (2 * level - 15) * values[at];
        codeDot += values[at] * values[at];
      }
      for (size_t at = 0; at < 64; at++) packed[at] = block % 128 == 0 ? levels[at] : packed[at] | levels[at] << 4;
    }
    // The step that makes the estimate exact for the vector itself, which leaves it unbiased for its neighbours.
    factors[node] = {levelDot > 0 ? code.factors.step * static_cast<float>(codeDot) / static_cast<float>(levelDot) : 0,
                     code.factors.bias};
  }

  void prefetchSketch(Node node) const {
    __builtin_prefetch(&factors[node]);
    prefetch(&bytes[node * rowBytes], rowBytes);
  }

  // The query's bytes must be readable up to twice `rowBytes`. Those past its code meet only zeros.
  void estimate(const Code& query, const Node* nodes, size_t count, float* distances) const {
    int32_t dots[kMostScoredAtOnce];
    kernels.nibbleDots(query.bytes, bytes.data(), rowBytes, nodes, count, dots);
    for (size_t index = 0; index < count; index++) {
      const CodeFactors other = factors[nodes[index]];
      const auto dot = static_cast<float>(2 * dots[index] - 15 * query.details.sum);
      distances[index] = query.factors.bias + other.bias - 2 * query.factors.step * other.step * dot;
    }
  }

  // Three standard deviations of an estimate's error.
  float likelyMargin(const Code& query, Node node) const {
    return 3 * 2 * kErrorShare * query.details.length * std::sqrt(factors[node].bias / static_cast<float>(codeBytes_));
  }

  // Whether estimates for nodes at about this distance from the query are good to 3%, as one standard deviation.
  bool canRank(const Code& query, float distance) const {
    const float spread = 2 * kErrorShare * query.details.length / 0.03f;
    return isUsed && spread * spread < distance * static_cast<float>(codeBytes_);
  }

 private:
  static constexpr float kErrorShare = 0.11f;  // of a vector's length, with 16 levels

  const size_t codeBytes_;
};

}  // namespace granary
