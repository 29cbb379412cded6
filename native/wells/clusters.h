// One level of the wells' hierarchy: clusters of items, each with an 8-bit centroid in the space of the codes.
// Distances here are squared Euclidean whatever the metric, so that clusters are compact.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "index/blob.h"
#include "index/quantizer.h"

namespace granary {

using Ids = std::vector<uint32_t>;

class Clusters {
 public:
  explicit Clusters(size_t codeBytes) : codeBytes_(codeBytes), sums_(codeBytes) {}

  std::vector<Ids> members;

  // An empty cluster around the code.
  uint32_t create(const Code& centroid);
  void release(uint32_t cluster);
  bool isInUse(uint32_t cluster) const { return shapes_[cluster].isInUse; }
  size_t count() const { return members.size() - unused_.size(); }

  // Valid until a cluster is created.
  Code at(uint32_t cluster) const {
    const Shape& shape = shapes_[cluster];
    return {&bytes_[cluster * codeBytes_], {shape.step, shape.bias}, {0, shape.length, shape.sum}};
  }
  // The root of the mean squared distance from the centroid to the members.
  float radiusOf(uint32_t cluster) const { return shapes_[cluster].radius; }
  // The standard deviation of the members' biases.
  float biasSpreadOf(uint32_t cluster) const { return shapes_[cluster].biasSpread; }

  // Calls `visit` with each cluster and the dot product of its centroid with the code.
  template <typename Visit>
  void forEachDot(const Code& code, const Ids& clusters, Visit visit) const {
    int32_t dots[kMostScoredAtOnce];
    for (size_t first = 0; first < clusters.size(); first += kMostScoredAtOnce) {
      const size_t count = std::min(kMostScoredAtOnce, clusters.size() - first);
      kernels.codeDots(code.bytes, code.details.sum, bytes_.data(), codeBytes_, &clusters[first], count, dots);
      for (size_t index = 0; index < count; index++) {
        const uint32_t cluster = clusters[first + index];
        visit(cluster, code.factors.step * shapes_[cluster].step * static_cast<float>(dots[index]));
      }
    }
  }
  uint32_t nearest(const Code& code, const Ids& candidates) const;
  // Cuts the candidates down to the nearest ones, in no order.
  void keepNearest(const Code& code, size_t most, Ids& candidates);

  // Moves the centroid to the mean of the members, whose codes `items` gives. There must be one at least.
  template <typename Items>
  void recentre(uint32_t cluster, const Items& items) {
    std::fill(sums_.begin(), sums_.end(), 0.0f);
    const float share = 1 / static_cast<float>(members[cluster].size());
    float bias = 0, squaredLength = 0;
    for (const uint32_t member : members[cluster]) {
      const Code code = items.at(member);
      kernels.addCodes(code.bytes, share * code.factors.step, codeBytes_, sums_.data());
      bias += share * code.factors.bias;
      squaredLength += share * code.details.length * code.details.length;
    }
    moveToSums(cluster, bias, squaredLength);
    double variance = 0;
    for (const uint32_t member : members[cluster]) variance += share * std::pow(items.at(member).factors.bias - bias, 2);
    shapes_[cluster].biasSpread = static_cast<float>(std::sqrt(variance));
  }

  // Shares the members, of which there must be two at least, with a new cluster, by 2-means.
  template <typename Items>
  uint32_t split(uint32_t cluster, const Items& items) {
    const Ids all = members[cluster];
    const Ids pair{cluster, create(at(cluster))};
    // Starting from the older and the newer half, and not from two members, keeps an outlier from splitting off alone.
    for (int round = 0; round < 4; round++) {
      for (const uint32_t half : pair) members[half].clear();
      if (round > 0) {
        for (const uint32_t member : all) members[nearest(items.at(member), pair)].push_back(member);
      }
      const bool isHalved = members[pair[0]].empty() || members[pair[1]].empty();
      if (isHalved) {
        members[pair[0]].assign(all.begin(), all.begin() + all.size() / 2);
        members[pair[1]].assign(all.begin() + all.size() / 2, all.end());
      }
      for (const uint32_t half : pair) recentre(half, items);
      if (isHalved && round > 0) break;
    }
    return pair[1];
  }

  void save(BlobWriter& writer) const;
  bool load(BlobReader& reader, size_t itemCount);

 private:
  struct Shape {
    float step, length, radius;
    float bias;  // the mean of the members'
    int32_t sum;
    uint32_t isInUse;
    float biasSpread = 0;
  };

  float gapBeyond(uint32_t cluster, float dot) const;
  void moveToSums(uint32_t cluster, float bias, float meanSquaredLength);

  const size_t codeBytes_;
  std::vector<int8_t> bytes_;
  std::vector<Shape> shapes_;
  Ids unused_;
  std::vector<float> sums_;
  std::vector<Hit> ranking_;
};

}  // namespace granary
