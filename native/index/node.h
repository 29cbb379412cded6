// A node is one version of one vector, numbered in order of arrival. It never changes; it can only die.
//
// Every distance inside the index is on one scale: the squared Euclidean distance (between unit vectors, for the
// cosine), or minus twice the dot product.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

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

// Keeps the `most` smallest items in a heap.
template <typename T>
void keepSmallest(std::vector<T>& heap, size_t most, T item) {
  if (heap.size() == most) {
    if (!(item < heap.front())) return;
    std::pop_heap(heap.begin(), heap.end());
    heap.pop_back();
  }
  heap.push_back(item);
  std::push_heap(heap.begin(), heap.end());
}

}  // namespace granary
