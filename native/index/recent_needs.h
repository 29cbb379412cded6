// How much searching the latest sampled neighbours took to find. An index sets its default effort from that.
#pragma once

#include <algorithm>
#include <vector>

#include "index/blob.h"
#include "index/node.h"

namespace granary {

class RecentNeeds {
 public:
  static constexpr size_t kNeighbours = 10;

  // The same number of samples each time that the index doubles. Smaller indexes are scanned in full.
  static bool isSampled(Node node, Node samplesPerDoubling) {
    constexpr Node kLeastNodes = 1024, kMostStride = 8192;
    return node >= kLeastNodes &&
           node % std::min(kMostStride, (1u << (31 - __builtin_clz(node))) / samplesPerDoubling) == 0;
  }

  explicit RecentNeeds(size_t keptSamples) : kept_(keptSamples * kNeighbours) {}

  void add(const std::vector<uint32_t>& needs) {
    needs_.insert(needs_.end(), needs.begin(), needs.end());
    if (needs_.size() > kept_) needs_.erase(needs_.begin(), needs_.end() - kept_);
  }

  // What would have found this share of the neighbours, or `usual` while there are few samples.
  uint32_t enoughFor(float share, uint32_t usual) const {
    if (needs_.size() < 20 * kNeighbours) return usual;
    std::vector<uint32_t> sorted = needs_;
    const auto place = sorted.begin() + static_cast<size_t>(share * static_cast<float>(sorted.size() - 1));
    std::nth_element(sorted.begin(), place, sorted.end());
    return *place;
  }

  void save(BlobWriter& writer) const { writer.list(needs_); }
  void load(BlobReader& reader) { reader.list(needs_); }

 private:
  const size_t kept_;
  std::vector<uint32_t> needs_;
};

}  // namespace granary
