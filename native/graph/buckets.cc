#include "graph/buckets.h"

#include <algorithm>
#include <cstdlib>

namespace granary {

void Buckets::add(Node node) {
  const int8_t* code = codes_.at(node).bytes;
  const std::lock_guard<std::mutex> lock(mutex_);
  for (size_t table = 0; table < kTables; table++) {
    for (size_t place = table, depth = 0;; place = places_[place] + (valueAt(code, table, depth++) >= 0)) {
      if (!(places_[place] & kIsBucket)) continue;
      Bucket& bucket = buckets_[places_[place] & ~kIsBucket];
      if (bucket.count == kBucketSize && depth < kMostDepth) {
        split(place, table, depth);
        continue;
      }
      // A bucket that no sign can split keeps a sample, and the graph leads on to the rest.
      bucket.nodes[bucket.count < kBucketSize ? bucket.count++ : node % kBucketSize] = node;
      break;
    }
  }
}

void Buckets::split(size_t place, size_t table, size_t depth) {
  const uint32_t sides[2] = {places_[place] & ~kIsBucket, static_cast<uint32_t>(buckets_.size())};
  buckets_.emplace_back();
  places_.insert(places_.end(), {kIsBucket | sides[0], kIsBucket | sides[1]});
  places_[place] = static_cast<uint32_t>(places_.size() - 2);
  const Bucket full = buckets_[sides[0]];
  buckets_[sides[0]].count = 0;
  for (const Node node : full.nodes) {
    Bucket& side = buckets_[sides[valueAt(codes_.at(node).bytes, table, depth) >= 0]];
    side.nodes[side.count++] = node;
  }
}

size_t Buckets::probe(const int8_t* code, Node* seeds) const {
  constexpr size_t kEnoughSeeds = 24, kMostProbes = 8;
  static_assert(kEnoughSeeds + kBucketSize <= kMostSeeds);
  struct Branch {
    int32_t cost;  // the sum of the squares of the values whose signs were flipped to get here
    uint32_t place;
    uint16_t table, depth;
  };
  Branch branches[kTables + kMostProbes * kMostDepth];
  size_t branchCount = 0, count = 0;
  for (uint16_t table = 0; table < kTables; table++) branches[branchCount++] = {-1, table, table, 0};

  const std::lock_guard<std::mutex> lock(mutex_);
  for (size_t probes = 0; probes < kMostProbes && count < kEnoughSeeds && branchCount > 0; probes++) {
    Branch* const cheapest = std::min_element(branches, branches + branchCount,
                                              [](const Branch& a, const Branch& b) { return a.cost < b.cost; });
    Branch at = *cheapest;
    *cheapest = branches[--branchCount];
    while (!(places_[at.place] & kIsBucket) && at.depth < kMostDepth) {
      const int value = valueAt(code, at.table, at.depth++);
      branches[branchCount++] = {at.cost + 1 + value * value, places_[at.place] + (value < 0), at.table, at.depth};
      at.place = places_[at.place] + (value >= 0);
    }
    if (!(places_[at.place] & kIsBucket)) continue;
    const Bucket& bucket = buckets_[places_[at.place] & ~kIsBucket];
    count = std::copy_n(bucket.nodes, bucket.count, seeds + count) - seeds;
  }
  return count;
}

void Buckets::save(BlobWriter& writer) const {
  writer.list(places_);
  writer.list(buckets_);
}

bool Buckets::load(BlobReader& reader, Node nodeCount) {
  reader.list(places_);
  reader.list(buckets_);
  const auto leadsSomewhere = [this](uint32_t place) {
    return place & kIsBucket ? (place & ~kIsBucket) < buckets_.size() : place + 1 < places_.size();
  };
  const auto holdsNodes = [nodeCount](const Bucket& bucket) {
    return bucket.count <= kBucketSize &&
           std::all_of(bucket.nodes, bucket.nodes + bucket.count, [nodeCount](Node node) { return node < nodeCount; });
  };
  return places_.size() >= kTables && std::all_of(places_.begin(), places_.end(), leadsSomewhere) &&
         std::all_of(buckets_.begin(), buckets_.end(), holdsNodes);
}

}  // namespace granary
