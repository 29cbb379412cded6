// The best nodes that a walk has seen, nearest first. For beams of the usual size, one sorted array beats two heaps.
#pragma once

#include <cmath>
#include <cstring>
#include <vector>

#include "index/node.h"

namespace granary {

class Beam {
 public:
  // The beam keeps the nearest `width` wanted nodes, and the unwanted ones among them, which only lead the way.
  void reset(size_t width) {
    width_ = width;
    size_ = wanted_ = cursor_ = 0;
    bound_ = INFINITY;
  }

  size_t size() const { return size_; }
  bool isFull() const { return wanted_ == width_; }
  // A node must be nearer than this to get in.
  float bound() const { return bound_; }
  Hit operator[](size_t index) const { return {distanceOf(items_[index]), nodeOf(items_[index])}; }
  bool isWanted(size_t index) const { return items_[index] & kWanted; }

  void insert(float distance, Node node, bool wanted) {
    if (size_ == items_.size()) items_.resize(2 * size_ + 64);
    const uint64_t item = uint64_t{sortable(distance)} << 32 | node << 2 | (wanted ? kWanted : 0);
    uint64_t* const items = items_.data();
    const size_t place = placeOf(item);
    std::memmove(items + place + 1, items + place, (size_ - place) * sizeof item);
    items[place] = item;
    size_++;
    cursor_ = std::min(cursor_, place);
    wanted_ += wanted;
    if (wanted_ < width_) return;
    while (wanted_ > width_ || !(items[size_ - 1] & kWanted)) wanted_ -= (items[--size_] & kWanted) != 0;
    bound_ = distanceOf(items[size_ - 1]);
  }

  // The nearest node whose links have not been followed, or kNoNode.
  Node peek() {
    while (cursor_ < size_ && (items_[cursor_] & kExpanded)) cursor_++;
    return cursor_ < size_ ? nodeOf(items_[cursor_]) : kNoNode;
  }

  // How many nodes are nearer than the one that `peek` gave.
  size_t peekedRank() const { return cursor_; }

  Node take() {
    const Node node = peek();
    if (node != kNoNode) items_[cursor_] |= kExpanded;
    return node;
  }

 private:
  static constexpr uint64_t kExpanded = 1, kWanted = 2;

  // Floats as integers of the same order.
  static uint32_t sortable(float distance) {
    uint32_t bits;
    std::memcpy(&bits, &distance, sizeof bits);
    return bits ^ (static_cast<uint32_t>(static_cast<int32_t>(bits) >> 31) | 0x80000000u);
  }
  static float distanceOf(uint64_t item) {
    uint32_t bits = static_cast<uint32_t>(item >> 32);
    bits ^= static_cast<uint32_t>(static_cast<int32_t>(~bits) >> 31) | 0x80000000u;
    float distance;
    std::memcpy(&distance, &bits, sizeof bits);
    return distance;
  }
  static Node nodeOf(uint64_t item) { return static_cast<uint32_t>(item) >> 2; }

  // A binary search without branches, which would be mispredicted half the time.
  size_t placeOf(uint64_t item) const {
    if (size_ == 0) return 0;
    size_t low = 0;
    for (size_t span = size_; span > 1; span -= span / 2) low += items_[low + span / 2 - 1] < item ? span / 2 : 0;
    return low + (items_[low] < item);
  }

  std::vector<uint64_t> items_;
  size_t width_ = 0, size_ = 0, wanted_ = 0, cursor_ = 0;
  float bound_ = INFINITY;
};

}  // namespace granary
