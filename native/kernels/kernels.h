// The inner loops, as one table for each instruction set. All are pure functions, safe on any thread.
#pragma once

#include <cstddef>
#include <cstdint>

namespace granary {

// Codes are padded to whole cache lines, so code kernels need no tail loop.
constexpr size_t kCacheLineBytes = 64;

struct QuantizeResult {
  float step;          // value = step * code
  float squaredError;  // between the values and their codes
  int32_t sum;         // of the codes
  int32_t sumOfSquares;
};

struct Kernels {
  const char* name;

  // Float vectors are `void*` because they lie unaligned in the log.
  float (*squaredDistance)(const void* a, float aScale, const void* b, float bScale, size_t count);
  float (*dot)(const void* a, const void* b, size_t count);

  // dots[i] = query . rows[nodes[i]], for codes in [-127, 127]. `querySum` is the sum of the query's codes.
  void (*codeDots)(const int8_t* query, int32_t querySum, const int8_t* rows, size_t rowBytes, const uint32_t* nodes,
                   size_t count, int32_t* dots);

  // The same for rows of 4-bit levels in [0, 15]. Each 64 bytes of a row go with 128 of the query: the low halves with
  // the first 64, and the high halves with the rest.
  void (*nibbleDots)(const int8_t* query, const uint8_t* rows, size_t rowBytes, const uint32_t* nodes, size_t count,
                     int32_t* dots);

  // Multiplies by `factors`, then applies an unscaled Walsh-Hadamard transform. `count` is a power of two, from 64.
  void (*hadamard)(float* values, const float* factors, size_t count);

  // `count` is a multiple of 64.
  QuantizeResult (*quantize)(const float* values, size_t count, int8_t* codes);

  uint32_t (*crc32c)(uint32_t seed, const void* bytes, size_t count);

  // sums += step * codes. `count` is a multiple of 64.
  void (*addCodes)(const int8_t* codes, float step, size_t count, float* sums);

  // Between float32 and IEEE float16, rounding to the nearest even.
  void (*widen)(const void* halves, size_t count, float* values);
  void (*narrow)(const float* values, size_t count, void* halves);
};

// Each fills in what it does better than the level below it.
void usePlain(Kernels& kernels);
void useAvx2(Kernels& kernels);
void useAvx512(Kernels& kernels);
void useNeon(Kernels& kernels);

// The best that this processor runs, capped by the environment variable GRANARY_SIMD.
extern const Kernels kernels;

inline void prefetch(const void* start, size_t sizeBytes) {
  for (size_t at = 0; at < sizeBytes; at += kCacheLineBytes) __builtin_prefetch(static_cast<const char*>(start) + at);
  // GCC takes a function that only prefetches for one without effects, and drops calls to it.
  asm volatile("");
}

}  // namespace granary
