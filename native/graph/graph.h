// The links of a hierarchical navigable small world graph (Malkov and Yashunin, 2016), in flat arrays.
//
// Walks read links without locks while builders change them. A walk may then miss a link or see one twice, which
// costs it nothing but a little recall. Builders lock the node whose links they change.
#pragma once

#include <array>
#include <atomic>
#include <mutex>

#include "index/node.h"
#include "index/page_array.h"

namespace granary {

class Graph {
 public:
  static constexpr size_t kMostLinks = 128;
  static constexpr int kMostLevels = 8;

  Graph(size_t upperDegree, bool hasLevels)
      : hasLevels(hasLevels), upperDegree(upperDegree), baseDegree(2 * upperDegree) {}

  const bool hasLevels;
  const size_t upperDegree;
  const size_t baseDegree;
  // A link is stored as node + 1, so that fresh memory holds empty lists. A list ends at its first 0.
  PageArray<uint32_t> baseLinks;
  PageArray<uint32_t> upperLinks;
  // How many of a node's first base links are known not to shadow each other.
  PageArray<uint8_t> settledCounts;
  std::atomic<Node> entry{kNoNode};
  std::mutex entryLock;

  void reserve(Node capacity) {
    baseLinks.reserve(capacity * baseDegree);
    settledCounts.reserve(capacity);
    firstUpperList_.reserve(size_t{capacity} + 1);
    size_t lists = firstUpperList_[capacity_];
    for (Node node = capacity_; node < capacity; node++)
      firstUpperList_[node + 1] = lists += hasLevels ? drawLevel(node) : 0;
    upperLinks.reserve(lists * upperDegree + 1);
    capacity_ = std::max(capacity_, capacity);
  }

  Node capacity() const { return capacity_; }
  int levelOf(Node node) const { return static_cast<int>(firstUpperList_[node + 1] - firstUpperList_[node]); }
  void prefetchLevel(Node node) const { __builtin_prefetch(&firstUpperList_[node]); }
  size_t degreeAt(int level) const { return level == 0 ? baseDegree : upperDegree; }
  size_t upperListsBefore(Node node) const { return firstUpperList_[node]; }
  uint32_t* linksOf(Node node, int level) const {
    return level == 0 ? &baseLinks[node * baseDegree] : &upperLinks[(firstUpperList_[node] + level - 1) * upperDegree];
  }
  bool contains(Node node) const { return loadShared(*linksOf(node, 0)) != 0 || entry == node; }
  std::mutex& lockOf(Node node) { return locks_[node % locks_.size()]; }

  size_t readLinks(Node node, int level, Node* neighbours) const {
    const uint32_t* links = linksOf(node, level);
    size_t count = 0;
    for (uint32_t link; count < degreeAt(level) && (link = loadShared(links[count])) != 0;)
      neighbours[count++] = link - 1;
    return count;
  }

  void writeLinks(Node node, int level, const Node* neighbours, size_t count) {
    uint32_t* links = linksOf(node, level);
    for (size_t at = 0; at < degreeAt(level); at++) storeShared(links[at], at < count ? neighbours[at] + 1 : 0);
  }

  // Whether loaded upper links lead only to nodes below `count` that exist on their level. Walks check base links.
  bool isSound(Node count) const {
    if (entry != kNoNode && entry >= count) return false;
    Node neighbours[kMostLinks];
    for (Node node = 0; node < count; node++) {
      for (int level = 1; level <= levelOf(node); level++) {
        for (size_t at = readLinks(node, level, neighbours); at-- > 0;) {
          if (neighbours[at] >= count || levelOf(neighbours[at]) < level) return false;
        }
      }
    }
    return true;
  }

 private:
  // Drawn from a hash of the node's number, so that levels need not be saved. Each has 1/16 of the one below.
  static int drawLevel(Node node) {
    uint64_t bits = (node + uint64_t{1}) * 0x9e3779b97f4a7c15u;
    bits = (bits ^ (bits >> 32)) * 0xd6e8feb86659fd93u;
    return std::min(kMostLevels - 1, __builtin_clzll((bits ^ (bits >> 32)) | 1) / 4);
  }

  Node capacity_ = 0;
  PageArray<uint32_t> firstUpperList_;
  std::array<std::mutex, 256> locks_;
};

}  // namespace granary
