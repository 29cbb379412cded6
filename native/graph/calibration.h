// Learns how wide a beam must be for a wanted recall@10 on this data.
//
// A node that is about to be linked is a fair query, since the graph has not seen it. Now and then a builder walks
// very widely for one, and notes for each of its ten nearest how wide a beam had to be to reach it. Safe on any thread.
#pragma once

#include <atomic>
#include <cmath>
#include <mutex>

#include "index/recent_needs.h"

namespace granary {

class Calibration {
 public:
  // With a recall of 0, it takes no samples.
  explicit Calibration(float recall) : recall_(recall) {}

  bool wantsSample(Node node) const { return recall_ > 0 && RecentNeeds::isSampled(node, 256); }
  size_t sampleWidth() const { return std::clamp<size_t>(4 * width_, 128, 2048); }

  void record(const std::vector<uint32_t>& neededWidths) {
    const std::lock_guard<std::mutex> lock(mutex_);
    needs_.add(neededWidths);
    settle();
  }

  size_t widthFor(size_t k) const {
    const double growth = std::sqrt(std::max(1.0, static_cast<double>(k) / RecentNeeds::kNeighbours));
    return std::max(k + k / 4, static_cast<size_t>(static_cast<double>(width_) * growth));
  }

  void save(BlobWriter& writer) const { needs_.save(writer); }
  void load(BlobReader& reader) {
    needs_.load(reader);
    settle();
  }

 private:
  static constexpr uint32_t kUsualWidth = 64;

  // Aiming at a third of the allowed misses, and a little wider still, covers the sample's error, the graph's growth
  // since, and the coarser sketches that searches walk on.
  void settle() {
    width_ = std::max<size_t>(needs_.enoughFor((2 + recall_) / 3, kUsualWidth), RecentNeeds::kNeighbours) * 9 / 8 + 1;
  }

  const float recall_;
  std::mutex mutex_;
  RecentNeeds needs_{300};
  std::atomic<size_t> width_{kUsualWidth};
};

}  // namespace granary
