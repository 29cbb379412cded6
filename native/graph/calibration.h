// Learns how wide a beam must be for a wanted recall@10 on this data.
//
// A node that is about to be linked is a fair query, since the graph has not seen it. Now and then a builder walks
// very widely for one, and notes for each of its ten nearest how wide a beam had to be to reach it. Safe on any thread.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <vector>

#include "index/blob.h"
#include "index/node.h"

namespace granary {

class Calibration {
 public:
  static constexpr size_t kNeighbours = 10;

  // With a recall of 0, it takes no samples.
  explicit Calibration(float recall) : recall_(recall) {}

  // The same number each time that the graph doubles. Smaller graphs are scanned, not walked.
  bool wantsSample(Node node) const {
    constexpr Node kSamplesPerDoubling = 256, kLeastNodes = 1024;
    return recall_ > 0 && node >= kLeastNodes && node % ((1u << (31 - __builtin_clz(node))) / kSamplesPerDoubling) == 0;
  }
  size_t sampleWidth() const { return std::clamp<size_t>(4 * width_, 128, 2048); }

  void record(const uint32_t* neededWidths, size_t count) {
    const std::lock_guard<std::mutex> lock(mutex_);
    needed_.insert(needed_.end(), neededWidths, neededWidths + count);
    if (needed_.size() > kKeptWidths) needed_.erase(needed_.begin(), needed_.end() - kKeptWidths);
    settle();
  }

  size_t widthFor(size_t k) const {
    const double growth = std::sqrt(std::max(1.0, static_cast<double>(k) / kNeighbours));
    return std::max(k + k / 4, static_cast<size_t>(static_cast<double>(width_) * growth));
  }

  void save(BlobWriter& writer) const { writer.list(needed_); }
  void load(BlobReader& reader) {
    reader.list(needed_);
    settle();
  }

 private:
  static constexpr size_t kKeptWidths = 3000;

  // Aiming at half the allowed misses, and a little wider still, covers the sample's error, the graph's growth since,
  // and the coarser sketches that searches walk on.
  void settle() {
    if (needed_.size() < 20 * kNeighbours) return;
    std::vector<uint32_t> widths = needed_;
    const auto rank = static_cast<size_t>((1 + recall_) / 2 * static_cast<float>(widths.size() - 1));
    std::nth_element(widths.begin(), widths.begin() + rank, widths.end());
    width_ = std::max<size_t>(widths[rank], kNeighbours) * 9 / 8 + 1;
  }

  const float recall_;
  std::mutex mutex_;
  std::vector<uint32_t> needed_;
  std::atomic<size_t> width_{64};
};

}  // namespace granary
