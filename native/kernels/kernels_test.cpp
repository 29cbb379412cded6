// Compares the kernels that this processor picks with the plain ones. Prints the set's name, or what differs.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>
#include <vector>

#include "kernels/kernels.h"

namespace {

using granary::Kernels;
using granary::kernels;

std::mt19937 generator;

void expect(bool holds, const char* kernel, size_t size) {
  if (holds) return;
  std::printf("%s differs at size %zu\n", kernel, size);
  std::exit(1);
}

bool isNear(float a, float b) { return std::fabs(a - b) <= 1e-3f * (1 + std::fabs(b)); }

std::vector<float> randomFloats(size_t count) {
  std::vector<float> values(count);
  for (float& value : values) value = std::normal_distribution<float>()(generator);
  return values;
}

void checkFloats(const Kernels& plain, size_t size) {
  const std::vector<float> a = randomFloats(size), b = randomFloats(size);
  expect(isNear(kernels.dot(a.data(), b.data(), size), plain.dot(a.data(), b.data(), size)), "dot", size);
  const float distance = plain.squaredDistance(a.data(), 0.3f, b.data(), 2, size);
  expect(isNear(kernels.squaredDistance(a.data(), 0.3f, b.data(), 2, size), distance), "squaredDistance", size);
  expect(kernels.squaredDistance(a.data(), 0.3f, a.data(), 0.3f, size) == 0, "distance to itself", size);
  expect(kernels.crc32c(7, a.data(), 4 * size - size % 4) == plain.crc32c(7, a.data(), 4 * size - size % 4), "crc32c",
         size);
}

void checkHalves(const Kernels& plain, size_t size) {
  std::vector<float> values = randomFloats(size), widened(size), expectedWidened(size);
  // From below the least float16 to above the greatest, and some exactly between two of them.
  for (float& value : values) {
    value =
        std::ldexp(generator() % 4 ? value : std::round(value * 2048) / 2048, static_cast<int>(generator() % 48) - 28);
  }
  std::vector<uint16_t> halves(size), expected(size);
  kernels.narrow(values.data(), size, halves.data());
  plain.narrow(values.data(), size, expected.data());
  expect(halves == expected, "narrow", size);
  kernels.widen(halves.data(), size, widened.data());
  plain.widen(halves.data(), size, expectedWidened.data());
  expect(widened == expectedWidened, "widen", size);
}

void checkCodes(const Kernels& plain, size_t size) {
  constexpr size_t kRows = 7;
  const std::vector<float> values = randomFloats(size);
  // The first two rows are the extremes, which would show an overflow.
  std::vector<int8_t> rows(kRows * size, 127), expected(size);
  std::fill_n(&rows[size], size, -127);
  for (size_t at = 3 * size; at < rows.size(); at++) rows[at] = static_cast<int8_t>(generator() % 255 - 127);
  const auto result = kernels.quantize(values.data(), size, &rows[2 * size]);
  const auto wanted = plain.quantize(values.data(), size, expected.data());
  expect(std::equal(expected.begin(), expected.end(), &rows[2 * size]) && result.step == wanted.step &&
             result.sum == wanted.sum && result.sumOfSquares == wanted.sumOfSquares &&
             isNear(result.squaredError, wanted.squaredError),
         "quantize", size);

  std::vector<float> sums = values, wantedSums = values;
  kernels.addCodes(expected.data(), 0.3f, size, sums.data());
  plain.addCodes(expected.data(), 0.3f, size, wantedSums.data());
  expect(std::equal(sums.begin(), sums.end(), wantedSums.begin(), isNear), "addCodes", size);

  const uint32_t nodes[kRows] = {6, 0, 3, 1, 5, 2, 4};
  for (size_t row = 0; row < kRows; row++) {
    const int8_t* query = &rows[row * size];
    const int32_t sum = std::accumulate(query, query + size, 0);
    std::vector<int32_t> dots(row + 1), wantedDots(row + 1);
    kernels.codeDots(query, sum, rows.data(), size, nodes, row + 1, dots.data());
    plain.codeDots(query, sum, rows.data(), size, nodes, row + 1, wantedDots.data());
    expect(dots == wantedDots, "codeDots", size);
    if (size % 128 != 0) continue;
    const auto* packed = reinterpret_cast<const uint8_t*>(rows.data());
    kernels.nibbleDots(query, packed, size / 2, nodes, row + 1, dots.data());
    plain.nibbleDots(query, packed, size / 2, nodes, row + 1, wantedDots.data());
    expect(dots == wantedDots, "nibbleDots", size);
  }
}

void checkHadamard(const Kernels& plain, size_t size) {
  const std::vector<float> factors = randomFloats(size);
  std::vector<float> values = randomFloats(size), expected = values;
  kernels.hadamard(values.data(), factors.data(), size);
  plain.hadamard(expected.data(), factors.data(), size);
  expect(std::equal(values.begin(), values.end(), expected.begin(), isNear), "hadamard", size);
}

}  // namespace

int main() {
  Kernels plain{};
  granary::usePlain(plain);
  for (size_t size = 1; size <= 800; size++) checkFloats(plain, size);
  for (size_t size = 1; size <= 800; size++) checkHalves(plain, size);
  for (size_t size = 64; size <= 8192; size += 64) checkCodes(plain, size);
  for (size_t size = 64; size <= 8192; size *= 2) checkHadamard(plain, size);
  std::puts(kernels.name);
}
