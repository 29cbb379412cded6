// Writes many records that each end in one vector.
#pragma once

#include <cstddef>
#include <cstdint>

#include "file/stream_writer.h"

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
};

void writeRows(const Rows& rows, StreamWriter& writer);

}  // namespace granary
