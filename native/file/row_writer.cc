#include "file/row_writer.h"

#include <cstring>
#include <stdexcept>
#include <vector>

#include "kernels/kernels.h"

namespace granary {
namespace {

// A checksum is linear in its seed, so one pass over a vector serves both for its own checksum and for its record's.
class SeedEffect {
 public:
  explicit SeedEffect(size_t sizeBytes) {
    const std::vector<uint8_t> zeros(sizeBytes);
    const uint32_t unseeded = kernels.crc32c(0, zeros.data(), sizeBytes);
    for (size_t bit = 0; bit < 32; bit++) ofBits_[bit] = kernels.crc32c(1u << bit, zeros.data(), sizeBytes) ^ unseeded;
  }

  uint32_t of(uint32_t seed) const {
    uint32_t effect = 0;
    for (size_t bit = 0; bit < 32; bit++) effect ^= ofBits_[bit] & -(seed >> bit & 1);
    return effect;
  }

 private:
  uint32_t ofBits_[32];
};

}  // namespace

void writeRows(const Rows& rows, StreamWriter& writer) {
  const size_t vectorBytes = rows.dimensions * (rows.isHalf ? 2 : 4);
  const SeedEffect seedEffect(vectorBytes);
  std::vector<float> rounded(rows.isHalf ? rows.dimensions : 0);
  std::vector<uint8_t> spanning;
  for (size_t row = 0, headStart = 0; row < rows.count; headStart = rows.headEnds[row++]) {
    if (rows.headEnds[row] < headStart + 4 || rows.headEnds[row] > rows.headEnds[rows.count - 1])
      throw std::out_of_range("a record's head is out of place");
    const size_t headBytes = rows.headEnds[row] - headStart;
    uint8_t* record = writer.room(headBytes + vectorBytes);
    if (!record) record = (spanning.resize(headBytes + vectorBytes), spanning.data());

    uint8_t* const stored = record + headBytes;
    const float* values = rows.values + row * rows.dimensions;
    std::memcpy(record, rows.heads + headStart, headBytes);
    if (rows.isHalf) {
      kernels.narrow(values, rows.dimensions, stored);
      kernels.widen(stored, rows.dimensions, rounded.data());
    } else {
      std::memcpy(stored, values, vectorBytes);
    }
    if (row + 1 < rows.count) prefetch(values + rows.dimensions, rows.dimensions * sizeof(float));
    const void* floats = rows.isHalf ? static_cast<const void*>(rounded.data()) : stored;
    rows.squaredLengths[row] = kernels.dot(floats, floats, rows.dimensions);
    rows.checksums[row] = kernels.crc32c(0, stored, vectorBytes);
    const uint32_t ofHead = kernels.crc32c(static_cast<uint32_t>(writer.position()), record + 4, headBytes - 4);
    const uint32_t checksum = rows.checksums[row] ^ seedEffect.of(ofHead);
    std::memcpy(record, &checksum, 4);
    writer.append(record, headBytes + vectorBytes);
  }
}

}  // namespace granary
