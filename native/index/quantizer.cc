#include "index/quantizer.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>

namespace granary {
namespace {

constexpr size_t kRotationPasses = 4;
constexpr size_t kSampleSize = 255;

}  // namespace

Quantizer::Quantizer(const VectorSet& vectors)
    : codeBytes((vectors.dimensions + kCacheLineBytes - 1) / kCacheLineBytes * kCacheLineBytes),
      centre(vectors.dimensions),
      vectors_(vectors) {
  while (2 * blockSize_ <= codeBytes) blockSize_ *= 2;
  // Saved codes depend on these signs. The standard fixes this generator's output for every platform.
  std::mt19937 random;
  const float magnitude = 1 / std::sqrt(static_cast<float>(blockSize_));
  signs_.resize(kRotationPasses * blockSize_);
  for (float& sign : signs_) sign = random() & 1 ? magnitude : -magnitude;
}

void Quantizer::fit() {
  const size_t dimensions = vectors_.dimensions, stride = std::max<size_t>(1, vectors_.liveCount() / kSampleSize);
  std::vector<float> sample;
  size_t liveSeen = 0;
  for (Node node = 0; node < vectors_.count(); node++) {
    if (!vectors_.isLive(node) || liveSeen++ % stride != 0) continue;
    sample.resize(sample.size() + dimensions);
    vectors_.copyScaled(vectors_.at(node), &sample[sample.size() - dimensions]);
  }
  fitTo(sample.data(), sample.size() / dimensions);
}

// The median, because a few very long vectors would drag a mean away from all the others.
void Quantizer::fitTo(const float* rows, size_t count) {
  const size_t dimensions = vectors_.dimensions, stride = std::max<size_t>(1, count / kSampleSize);
  std::vector<float> column(count / stride);
  for (size_t dimension = 0; dimension < dimensions && !column.empty(); dimension++) {
    for (size_t row = 0; row < column.size(); row++) column[row] = rows[row * stride * dimensions + dimension];
    std::nth_element(column.begin(), column.begin() + column.size() / 2, column.end());
    centre[dimension] = column[column.size() / 2];
  }
  centreChanged();
}

void Quantizer::centreChanged() { centreLength_ = std::sqrt(kernels.dot(centre.data(), centre.data(), centre.size())); }

// The transform needs a power of two, so it alternates between two overlapping blocks.
void Quantizer::rotate(float* values) const {
  for (size_t pass = 0; pass < kRotationPasses; pass++) {
    kernels.hadamard(values + (pass % 2 ? codeBytes - blockSize_ : 0), &signs_[pass * blockSize_], blockSize_);
  }
}

Code Quantizer::encode(Vector vector, float* work, int8_t* bytes) const {
  const size_t dimensions = vectors_.dimensions;
  vectors_.copyScaled(vector, work);
  for (size_t at = 0; at < dimensions; at++) work[at] -= centre[at];
  std::fill(work + dimensions, work + codeBytes, 0.0f);
  const bool isDot = vectors_.metric == Metric::kDot;
  const float alongCentre = isDot ? kernels.dot(work, centre.data(), dimensions) : 0;
  rotate(work);

  const QuantizeResult result = kernels.quantize(work, codeBytes, bytes);
  const float length = result.step * std::sqrt(static_cast<float>(result.sumOfSquares));
  // With x = c + r and y = c + s: -2 x.y = (-2 c.r - c.c) + (-2 c.s - c.c) - 2 r.s.
  const float bias = isDot ? -2 * alongCentre - centreLength_ * centreLength_ : length * length;
  const float rounding = 2e-6f * length + 2e-7f * centreLength_;
  return {bytes, {result.step, bias}, {std::sqrt(result.squaredError) + rounding, length, result.sum}};
}

}  // namespace granary
