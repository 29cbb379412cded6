// Locality-sensitive hashing, to find where a walk should start in a graph that has no upper levels.
//
// Codes are randomly rotated, so the sign of each of their values is the side of a random hyperplane. Each table is a
// binary tree over such signs, whose buckets split as they fill. Safe on any thread.
#pragma once

#include <mutex>
#include <vector>

#include "index/blob.h"
#include "index/code_set.h"

namespace granary {

class Buckets {
 public:
  static constexpr size_t kMostSeeds = 64;

  explicit Buckets(const CodeSet& codes) : codes_(codes) {}

  void add(Node node);
  // Fills `seeds` from the code's own buckets, and then from those that it only just missed. Returns how many.
  size_t probe(const int8_t* code, Node* seeds) const;

  void save(BlobWriter& writer) const;
  bool load(BlobReader& reader, Node nodeCount);

 private:
  static constexpr size_t kTables = 2, kMostDepth = 32, kBucketSize = 15;
  static constexpr uint32_t kIsBucket = 1u << 31;

  struct alignas(64) Bucket {
    uint32_t count;
    Node nodes[kBucketSize];
  };

  static int8_t valueAt(const int8_t* code, size_t table, size_t depth) { return code[table * kMostDepth + depth]; }
  void split(size_t place, size_t table, size_t depth);

  const CodeSet& codes_;
  mutable std::mutex mutex_;
  // Each place holds a bucket's number with kIsBucket, or the first of the two places below it. Roots come first.
  std::vector<uint32_t> places_{kIsBucket | 0, kIsBucket | 1};
  std::vector<Bucket> buckets_{kTables};
};

}  // namespace granary
