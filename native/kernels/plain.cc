// Portable kernels: the fallback, and the reference for the others.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <numeric>

#include "kernels/kernels.h"

namespace granary {
namespace {

float load(const void* values, size_t index) {
  float value;
  std::memcpy(&value, static_cast<const char*>(values) + index * sizeof value, sizeof value);
  return value;
}

// Separate running sums let the compiler use vector registers, and round less than one sum would.
template <typename Term>
float sumOf(size_t count, Term term) {
  constexpr size_t kLanes = 8;
  float sums[kLanes] = {};
  size_t at = 0;
  for (; at + kLanes <= count; at += kLanes) {
    for (size_t lane = 0; lane < kLanes; lane++) sums[lane] += term(at + lane);
  }
  for (; at < count; at++) sums[0] += term(at);
  return std::accumulate(sums, sums + kLanes, 0.0f);
}

float squaredDistance(const void* a, float aScale, const void* b, float bScale, size_t count) {
  return sumOf(count, [=](size_t at) {
    const float difference = load(a, at) * aScale - load(b, at) * bScale;
    return difference * difference;
  });
}

float dot(const void* a, const void* b, size_t count) {
  return sumOf(count, [=](size_t at) { return load(a, at) * load(b, at); });
}

void codeDots(const int8_t* query, int32_t, const int8_t* rows, size_t rowBytes, const uint32_t* nodes, size_t count,
              int32_t* dots) {
  for (size_t index = 0; index < count; index++) {
    dots[index] = std::inner_product(query, query + rowBytes, rows + nodes[index] * rowBytes, int32_t{0});
  }
}

void nibbleDots(const int8_t* query, const uint8_t* rows, size_t rowBytes, const uint32_t* nodes, size_t count,
                int32_t* dots) {
  for (size_t index = 0; index < count; index++) {
    const uint8_t* row = rows + nodes[index] * rowBytes;
    int32_t sum = 0;
    for (size_t block = 0; block < rowBytes; block += 64) {
      for (size_t at = 0; at < 64; at++) {
        sum += (row[block + at] & 15) * query[2 * block + at] + (row[block + at] >> 4) * query[2 * block + 64 + at];
      }
    }
    dots[index] = sum;
  }
}

void hadamard(float* values, const float* factors, size_t count) {
  for (size_t at = 0; at < count; at++) values[at] *= factors[at];
  for (size_t half = 1; half < count; half *= 2) {
    for (size_t block = 0; block < count; block += 2 * half) {
      for (size_t at = block; at < block + half; at++) {
        const float low = values[at], high = values[at + half];
        values[at] = low + high;
        values[at + half] = low - high;
      }
    }
  }
}

QuantizeResult quantize(const float* values, size_t count, int8_t* codes) {
  float largest = 1e-30f;
  for (size_t at = 0; at < count; at++) largest = std::max(largest, std::fabs(values[at]));
  QuantizeResult result{largest / 127, 0, 0, 0};
  const float inverseStep = 127 / largest;
  for (size_t at = 0; at < count; at++) {
    const int32_t code = static_cast<int32_t>(std::lrint(values[at] * inverseStep));
    const float error = values[at] - static_cast<float>(code) * result.step;
    codes[at] = static_cast<int8_t>(code);
    result.squaredError += error * error;
    result.sum += code;
    result.sumOfSquares += code * code;
  }
  return result;
}

void addCodes(const int8_t* codes, float step, size_t count, float* sums) {
  for (size_t at = 0; at < count; at++) sums[at] += step * static_cast<float>(codes[at]);
}

void widen(const void* halves, size_t count, float* values) {
  for (size_t at = 0; at < count; at++) {
    uint16_t half;
    std::memcpy(&half, static_cast<const char*>(halves) + 2 * at, 2);
    // Its bits in a float32's places stand for the same number, but for the exponent's bias.
    const uint32_t bits =
        (half & 0x8000u) << 16 | (half & 0x7fffu) << 13 | ((half & 0x7c00) == 0x7c00 ? 0x7f800000 : 0);
    values[at] = load(&bits, 0) * 0x1p112f;
  }
}

uint16_t narrowMagnitude(float magnitude) {
  if (!(magnitude < 65520)) return std::isnan(magnitude) ? 0x7e00 : 0x7c00;
  if (magnitude < 0x1p-14f) return static_cast<uint16_t>(std::lrint(magnitude * 0x1p24f));
  uint32_t bits;
  std::memcpy(&bits, &magnitude, sizeof bits);
  return static_cast<uint16_t>((bits - (112u << 23) + 0xfff + (bits >> 13 & 1)) >> 13);
}

void narrow(const float* values, size_t count, void* halves) {
  for (size_t at = 0; at < count; at++) {
    const uint16_t half = narrowMagnitude(std::fabs(values[at])) | (std::signbit(values[at]) ? 0x8000 : 0);
    std::memcpy(static_cast<char*>(halves) + 2 * at, &half, 2);
  }
}

constexpr auto kCrcTables = [] {
  std::array<std::array<uint32_t, 256>, 8> tables{};
  for (size_t table = 0; table < tables.size(); table++) {
    for (uint32_t byte = 0; byte < 256; byte++) {
      uint32_t crc = table == 0 ? byte : tables[table - 1][byte];
      for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0x82f63b78u : 0);
      tables[table][byte] = crc;
    }
  }
  return tables;
}();

uint32_t crc32c(uint32_t seed, const void* start, size_t count) {
  const auto* bytes = static_cast<const uint8_t*>(start);
  uint32_t crc = ~seed;
  for (; count >= 8; bytes += 8, count -= 8) {
    uint64_t word;
    std::memcpy(&word, bytes, 8);
    word ^= crc;
    crc = 0;
    for (size_t at = 0; at < 8; at++) crc ^= kCrcTables[7 - at][(word >> (8 * at)) & 0xff];
  }
  for (; count > 0; bytes++, count--) crc = (crc >> 8) ^ kCrcTables[0][(crc ^ *bytes) & 0xff];
  return ~crc;
}

}  // namespace

void usePlain(Kernels& chosen) {
  chosen = {"plain", squaredDistance, dot, codeDots, nibbleDots, hadamard, quantize, crc32c, addCodes, widen, narrow};
}

}  // namespace granary
