// Finds the nearest among given nodes through three sieves: sketches, codes, and the full vectors. Each passes on only
// what its own error leaves in doubt. The codes' bounds are certain, so without the sketches a scan is exact.
#pragma once

#include "index/inquiry.h"

namespace granary {

class Scan {
 public:
  Scan(const CodeSet& codes, Inquiry& inquiry) : codes_(codes), inquiry_(inquiry) {}

  void begin(bool usesSketches);
  // The node must be accepted, and have its code.
  void add(Node node) {
    waiting_[waitingCount_++] = node;
    if (waitingCount_ == kWaitingNodes) siftWaiting();
  }
  // Adds the accepted nodes of a range.
  void addRange(Node first, Node end);
  // Offers the nearest to the inquiry.
  void finish();

  // For nodes that have no codes yet.
  void measureRange(Node first, Node end);

 private:
  static constexpr size_t kWaitingNodes = 1024;

  // The nodes that may be among the k nearest, each with the least that its distance can be.
  struct Sieve {
    void reset(float bound);
    void pass(Node node, float estimate, float margin, size_t k);
    void dropFar();

    std::vector<Hit> passed;
    std::vector<float> upperBounds;
    float cutoff;
  };

  template <typename Visit>
  void forEachAccepted(Node first, Node end, Visit visit) const;
  void siftWaiting();
  template <typename Scorer, typename Margin>
  void sift(const Scorer& scorer, Margin margin, Sieve& sieve);

  const CodeSet& codes_;
  Inquiry& inquiry_;
  bool usesSketches_ = false;
  Node waiting_[kWaitingNodes];
  size_t waitingCount_ = 0;
  Sieve bySketch_, byCode_;
};

}  // namespace granary
