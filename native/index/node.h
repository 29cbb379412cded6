// A node is one version of one vector, numbered in order of arrival. It never changes; it can only die.
//
// Every distance inside the index is on one scale: the squared Euclidean distance (between unit vectors, for the
// cosine), or minus twice the dot product.
#pragma once

#include <cstddef>
#include <cstdint>

namespace granary {

using Node = uint32_t;
constexpr Node kNoNode = UINT32_MAX;
constexpr Node kMostNodes = 1u << 30;

constexpr size_t kMostScoredAtOnce = 256;

enum class Metric : uint32_t { kCosine, kEuclidean, kDot };

struct Hit {
  float distance;
  Node node;
  bool operator<(const Hit& other) const {
    return distance < other.distance || (distance == other.distance && node < other.node);
  }
};

}  // namespace granary
