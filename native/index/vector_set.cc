#include "index/vector_set.h"

#include <cmath>
#include <cstring>

namespace granary {

void VectorSet::reserve(Node capacity) {
  entries.reserve(capacity);
  originals.reserve(capacity);
  flags_.reserve(capacity);
  unverified_.reserve(capacity);
  nextTwins_.reserve(capacity);
  if (ownsValues) {
    ownValues_.reserve(capacity * vectorBytes);
    base_ = ownValues_.data();
  }
  size_t tableSize = 2;
  while (tableSize < size_t{capacity} + capacity / 2) tableSize *= 2;
  if (tableSize <= byChecksum_.size()) return;
  byChecksum_.assign(tableSize, kNoNode);
  for (Node node = 0; node < count_; node++) {
    if (!isTwin(node)) enterOriginal(node);
  }
}

void VectorSet::setSource(std::shared_ptr<const Mapping> source) {
  source_ = std::move(source);
  base_ = source_->at(0);
}

Vector VectorSet::describe(const void* values) const {
  return {values, metric == Metric::kCosine ? 1 / std::sqrt(kernels.dot(values, values, dimensions)) : 1};
}

Node VectorSet::findOriginal(const void* values, uint32_t checksum) const {
  if (count_ == 0) return kNoNode;
  const size_t mask = byChecksum_.size() - 1;
  for (size_t slot = checksum & mask; byChecksum_[slot] != kNoNode; slot = (slot + 1) & mask) {
    const Node node = byChecksum_[slot];
    if (entries[node].checksum != checksum) continue;
    return !isGone(node) && std::memcmp(base_ + entries[node].position, values, vectorBytes) == 0 ? node : kNoNode;
  }
  return kNoNode;
}

// The table keeps one node for each checksum, the newest.
void VectorSet::enterOriginal(Node node) {
  const size_t mask = byChecksum_.size() - 1;
  const uint32_t checksum = entries[node].checksum;
  size_t slot = checksum & mask;
  while (byChecksum_[slot] != kNoNode && entries[byChecksum_[slot]].checksum != checksum) slot = (slot + 1) & mask;
  byChecksum_[slot] = node;
}

void VectorSet::add(const void* values, uint64_t position, uint32_t checksum, Node original) {
  const Node node = count_;
  if (ownsValues) {
    position = node * vectorBytes;
    std::memcpy(&ownValues_[position], values, vectorBytes);
  }
  entries[node] = {position, checksum, describe(values).scale};
  originals[node] = original;
  enter(node);
}

void VectorSet::enter(Node node) {
  const Node original = originals[node];
  count_++;
  liveCount_++;
  nextTwins_[node] = kNoNode;
  if (original == kNoNode) {
    flags_[node] = kLive;
    enterOriginal(node);
    return;
  }
  // The newest twin leads the chain, so dropping dead leaders keeps it short under repeated overwrites.
  Node next = nextTwins_[original];
  while (next != kNoNode && !isLive(next)) next = nextTwins_[next];
  flags_[node] = kLive | kTwin;
  nextTwins_[node] = next;
  nextTwins_[original] = node;
  storeShared<uint8_t>(flags_[original], flags_[original] | kHasTwins);
}

void VectorSet::remove(Node node) {
  if (!isLive(node)) return;
  storeShared<uint8_t>(flags_[node], flags_[node] & ~kLive);
  liveCount_--;
}

void VectorSet::relocate(const double* positions) {
  for (Node node = 0; node < count_; node++) {
    entries[node].position = isLive(node) ? static_cast<uint64_t>(positions[node]) : kGone;
    // A dead original still stands for its twins in the graph, and any of them has its values.
    if (isLive(node) && isTwin(node) && isGone(originals[node]))
      entries[originals[node]].position = entries[node].position;
  }
}

bool VectorSet::adopt(Node count, uint64_t fileBytes) {
  for (Node node = 0; node < count; node++) {
    const bool inFile = fileBytes >= vectorBytes && entries[node].position <= fileBytes - vectorBytes;
    if ((!inFile && !isGone(node)) || (originals[node] != kNoNode && originals[node] >= node)) return false;
    unverified_[node] = true;
    enter(node);
  }
  return true;
}

bool VectorSet::verify(Node node) const {
  if (isGone(node) || checksumOf(base_ + entries[node].position) != entries[node].checksum) {
    // A dead vector's damage harms no answer.
    if (isLive(node) || needsLinks(node)) damaged_ = node;
    return false;
  }
  storeShared<uint8_t>(unverified_[node], false);
  return true;
}

}  // namespace granary
