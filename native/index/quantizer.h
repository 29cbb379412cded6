// Turns a vector into 8-bit codes: subtract a centre, rotate, and round with a step of the vector's own.
//
// The rotation spreads an outlier dimension over all the others, and the step follows each vector's length, so
// nothing is ever clipped. Each code also records its error. Searches use that to tell where the codes are too
// coarse, as they are for data that has drifted far from the centre, and to use the full vectors there.
#pragma once

#include <vector>

#include "index/vector_set.h"

namespace granary {

// What every estimate needs. Apart from the rest, so that more of it stays in the cache.
struct CodeFactors {
  float step;
  float bias;  // the part of a distance that depends on this vector alone
};

struct CodeDetails {
  float error;   // the distance between the vector and what its code stands for
  float length;  // of the code, from the centre
  int32_t sum;
};

struct Code {
  const int8_t* bytes;
  CodeFactors factors;
  CodeDetails details;
};

class Quantizer {
 public:
  explicit Quantizer(const VectorSet& vectors);

  const size_t codeBytes;
  std::vector<float> centre;

  // Takes the centre from a sample of the live vectors. Codes made before are void.
  void fit();
  void fitTo(const float* rows, size_t count);
  void centreChanged();
  float centreLength() const { return centreLength_; }

  // `work` has room for `codeBytes` floats. Safe on any thread.
  Code encode(Vector vector, float* work, int8_t* bytes) const;

 private:
  void rotate(float* values) const;

  const VectorSet& vectors_;
  size_t blockSize_ = kCacheLineBytes;
  std::vector<float> signs_;
  float centreLength_ = 0;
};

}  // namespace granary
