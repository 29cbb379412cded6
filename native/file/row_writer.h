// Writes many records that each end in one vector, straight into a file's reserved range.
#pragma once

#include <cstddef>
#include <cstdint>

namespace granary {

struct Rows {
  size_t count;
  size_t dimensions;
  bool isHalf;
  const float* values;
  // Each record up to its vector, one after another, with its checksum still to be set.
  const uint8_t* heads;
  const uint32_t* headEnds;
  // Filled in for each row, from the values as they are stored.
  uint32_t* checksums;
  float* squaredLengths;

  size_t vectorBytes() const { return dimensions * (isHalf ? 2 : 4); }
  size_t sizeBytes() const { return count == 0 ? 0 : headEnds[count - 1] + count * vectorBytes(); }
};

// `position` is that of `target` in its file.
void writeRows(const Rows& rows, uint8_t* target, uint64_t position);

}  // namespace granary
