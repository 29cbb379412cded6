#include "file/row_writer.h"

#include <cstring>
#include <stdexcept>
#include <vector>

#include "kernels/kernels.h"

namespace granary {

void writeRows(const Rows& rows, uint8_t* target, uint64_t position) {
  const size_t vectorBytes = rows.vectorBytes();
  std::vector<uint16_t> halves(rows.isHalf ? rows.dimensions : 0);
  std::vector<float> rounded(halves.size());
  for (size_t row = 0, headStart = 0; row < rows.count; headStart = rows.headEnds[row++]) {
    if (rows.headEnds[row] < headStart + 4 || rows.headEnds[row] > rows.headEnds[rows.count - 1])
      throw std::out_of_range("a record's head is out of place");
    const size_t headBytes = rows.headEnds[row] - headStart;
    const float* values = rows.values + row * rows.dimensions;
    const void* stored = values;
    if (rows.isHalf) {
      kernels.narrow(values, rows.dimensions, halves.data());
      kernels.widen(halves.data(), rows.dimensions, rounded.data());
      stored = halves.data();
      values = rounded.data();
    }
    rows.squaredLengths[row] = kernels.dot(values, values, rows.dimensions);
    std::memcpy(target + headBytes, stored, vectorBytes);
    rows.checksums[row] = kernels.crc32c(0, stored, vectorBytes);
    const uint32_t ofHead = kernels.crc32c(static_cast<uint32_t>(position), rows.heads + headStart + 4, headBytes - 4);
    const uint32_t checksum = kernels.crc32c(ofHead, stored, vectorBytes);
    std::memcpy(target + 4, rows.heads + headStart + 4, headBytes - 4);
    std::memcpy(target, &checksum, 4);
    target += headBytes + vectorBytes;
    position += headBytes + vectorBytes;
  }
}

}  // namespace granary
