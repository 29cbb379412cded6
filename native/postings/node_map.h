// Finds a node's posting without a search: a bit for each node, and where each word's postings start.
#pragma once

#include <vector>

#include "index/node.h"

namespace granary::postings {

struct Posting {
  Node node;
  float value;
};

class NodeMap {
 public:
  // Whether the map would be no larger than its list.
  static bool suits(size_t postingCount, size_t nodeCount) { return 32 * postingCount >= nodeCount; }

  // Takes in the postings that came since the last call.
  void extend(const std::vector<Posting>& postings, size_t nodeCount) {
    words_.resize(nodeCount / 32 + 1);
    for (; mapped_ < postings.size(); mapped_++) {
      Word& word = words_[postings[mapped_].node / 32];
      if (word.bits == 0) word.first = mapped_;
      word.bits |= 1u << postings[mapped_].node % 32;
    }
  }

  // 0 if the node has no posting. Without a branch, which could not be predicted.
  float valueOf(Node node, const Posting* postings) const {
    const Word word = words_[node / 32];
    const uint32_t upToNode = word.bits << (31 - node % 32), isPresent = upToNode >> 31;
    return postings[(word.first + countBits(upToNode) - 1) & -isPresent].value * static_cast<int>(isPresent);
  }

 private:
  struct Word {
    uint32_t bits;
    uint32_t first;
  };

  // The builtin is a library call on x64 unless the build assumes POPCNT.
  static uint32_t countBits(uint32_t bits) {
    bits -= (bits >> 1) & 0x55555555;
    bits = (bits & 0x33333333) + ((bits >> 2) & 0x33333333);
    return ((bits + (bits >> 4)) & 0x0f0f0f0f) * 0x01010101 >> 24;
  }

  std::vector<Word> words_;
  uint32_t mapped_ = 0;
};

}  // namespace granary::postings
