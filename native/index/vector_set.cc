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
  while (tableSize < size_t{capacity} + capacity / 4) tableSize *= 2;
  if (tableSize <= tableMask_ + 1) return;
  auto table = std::make_unique<PageArray<Slot>>();
  table->reserve(tableSize);
  std::swap(table, table_);
  const size_t oldSize = table ? tableMask_ + 1 : 0;
  byChecksum_ = table_->data();
  tableMask_ = tableSize - 1;
  // In the old table's order, which keeps the writes close together.
  for (size_t at = 0; at < oldSize; at++) {
    if ((*table)[at].nodePlusOne != 0) slotOf((*table)[at].checksum) = (*table)[at];
  }
}

void VectorSet::setSource(std::shared_ptr<const Mapping> source) {
  source_ = std::move(source);
  base_ = source_->at(0);
}

const float* VectorSet::widened(const void* halves, size_t buffer) const {
  thread_local std::vector<float> buffers[2];
  if (buffers[buffer].size() < dimensions) buffers[buffer].resize(dimensions);
  kernels.widen(halves, dimensions, buffers[buffer].data());
  return buffers[buffer].data();
}

VectorFacts VectorSet::factsOf(const void* storedValues) const {
  const void* values = isHalf ? widened(storedValues, 0) : storedValues;
  return {checksumOf(storedValues), kernels.dot(values, values, dimensions)};
}

void VectorSet::copyScaled(Vector vector, float* target) const {
  std::memcpy(target, vector.isHalf ? widened(vector.values, 0) : vector.values, dimensions * sizeof(float));
  if (vector.scale == 1) return;
  for (size_t at = 0; at < dimensions; at++) target[at] *= vector.scale;
}

Node VectorSet::findEqual(const float* values) const {
  if (!isHalf) return findOriginal(values, checksumOf(values));
  std::vector<uint16_t> halves(dimensions);
  kernels.narrow(values, dimensions, halves.data());
  return findOriginal(halves.data(), checksumOf(halves.data()));
}

// The table keeps one node for each checksum, the newest.
VectorSet::Slot& VectorSet::slotOf(uint32_t checksum) const {
  size_t at = checksum & tableMask_;
  while (byChecksum_[at].nodePlusOne != 0 && byChecksum_[at].checksum != checksum) at = (at + 1) & tableMask_;
  return byChecksum_[at];
}

Node VectorSet::findOriginal(const void* values, uint32_t checksum) const {
  const Node node = count_ == 0 ? kNoNode : slotOf(checksum).nodePlusOne - 1;
  if (node == kNoNode || isGone(node)) return kNoNode;
  return std::memcmp(base_ + entries[node].position, values, vectorBytes) == 0 ? node : kNoNode;
}

void VectorSet::add(const void* values, uint64_t position, VectorFacts facts, Node original) {
  const Node node = count_;
  if (ownsValues) {
    position = node * vectorBytes;
    std::memcpy(&ownValues_[position], values, vectorBytes);
  }
  entries[node] = {position, facts.checksum, scaleFor(facts.squaredLength)};
  originals[node] = original;
  enter(node);
}

void VectorSet::enter(Node node) {
  const Node original = originals[node];
  count_++;
  liveCount_++;
  if (original == kNoNode) {
    flags_[node] = kLive;
    slotOf(entries[node].checksum) = {entries[node].checksum, node + 1};
    return;
  }
  // The newest twin leads the chain, so dropping dead leaders keeps it short under repeated overwrites.
  Node next = nextTwin(original);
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
    if (node + 32 < count) prefetchOriginal(entries[node + 32].checksum);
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
