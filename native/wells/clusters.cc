#include "wells/clusters.h"

#include <algorithm>
#include <cmath>

namespace granary {

uint32_t Clusters::create(const Code& centroid) {
  // The code may be one of this level's own, which growth would move.
  const std::vector<int8_t> bytes(centroid.bytes, centroid.bytes + codeBytes_);
  if (unused_.empty()) {
    bytes_.resize(bytes_.size() + codeBytes_);
    shapes_.emplace_back();
    members.emplace_back();
    unused_.push_back(static_cast<uint32_t>(members.size() - 1));
  }
  const uint32_t cluster = unused_.back();
  unused_.pop_back();
  std::copy(bytes.begin(), bytes.end(), &bytes_[cluster * codeBytes_]);
  shapes_[cluster] = {centroid.factors.step, centroid.details.length, 0,
                      centroid.factors.bias, centroid.details.sum,    1};
  return cluster;
}

void Clusters::release(uint32_t cluster) {
  members[cluster] = {};
  shapes_[cluster].isInUse = 0;
  unused_.push_back(cluster);
}

// The squared distance, less the other code's squared length, which is the same for every cluster.
inline float Clusters::gapBeyond(uint32_t cluster, float dot) const {
  return shapes_[cluster].length * shapes_[cluster].length - 2 * dot;
}

uint32_t Clusters::nearest(const Code& code, const Ids& candidates) const {
  Hit best{INFINITY, candidates.front()};
  forEachDot(code, candidates, [&](uint32_t cluster, float dot) {
    const float gap = gapBeyond(cluster, dot);
    if (gap < best.distance) best = {gap, cluster};
  });
  return best.node;
}

void Clusters::keepNearest(const Code& code, size_t most, Ids& candidates) {
  if (candidates.size() <= most) return;
  ranking_.clear();
  forEachDot(code, candidates, [this](uint32_t cluster, float dot) {
    ranking_.push_back({gapBeyond(cluster, dot), cluster});
  });
  std::nth_element(ranking_.begin(), ranking_.begin() + most, ranking_.end());
  candidates.resize(most);
  for (size_t index = 0; index < most; index++) candidates[index] = ranking_[index].node;
}

void Clusters::moveToSums(uint32_t cluster, float bias, float meanSquaredLength) {
  const QuantizeResult result = kernels.quantize(sums_.data(), codeBytes_, &bytes_[cluster * codeBytes_]);
  const float length = result.step * std::sqrt(static_cast<float>(result.sumOfSquares));
  const float radius = std::sqrt(std::max(0.0f, meanSquaredLength - length * length));
  shapes_[cluster] = {result.step, length, radius, bias, result.sum, 1};
}

void Clusters::save(BlobWriter& writer) const {
  writer.list(bytes_);
  writer.list(shapes_);
  for (const Ids& list : members) writer.list(list);
}

bool Clusters::load(BlobReader& reader, size_t itemCount) {
  reader.list(bytes_);
  reader.list(shapes_);
  members.resize(shapes_.size());
  for (uint32_t cluster = 0; cluster < members.size(); cluster++) {
    reader.list(members[cluster]);
    if (!isInUse(cluster)) unused_.push_back(cluster);
    for (const uint32_t member : members[cluster]) {
      if (member >= itemCount) return false;
    }
  }
  return bytes_.size() == shapes_.size() * codeBytes_;
}

}  // namespace granary
