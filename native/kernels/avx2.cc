#if defined(__x86_64__)
#include <immintrin.h>

#include <cstring>

#include "kernels/kernels.h"

#define AVX2 __attribute__((target("avx2,fma,f16c,sse4.2,pclmul")))

namespace granary {
namespace {

AVX2 inline __m256 load(const void* values, size_t index) {
  return _mm256_castsi256_ps(
      _mm256_loadu_si256(reinterpret_cast<const __m256i_u*>(static_cast<const char*>(values) + index * 4)));
}

// The last `count` (under 8) values, then zeros.
AVX2 inline __m256 loadTail(const void* values, size_t index, size_t count) {
  float tail[8] = {};
  std::memcpy(tail, static_cast<const char*>(values) + index * 4, count * 4);
  return _mm256_loadu_ps(tail);
}

AVX2 inline float total(__m256 sums) {
  __m128 half = _mm_add_ps(_mm256_castps256_ps128(sums), _mm256_extractf128_ps(sums, 1));
  half = _mm_add_ps(half, _mm_movehl_ps(half, half));
  return _mm_cvtss_f32(_mm_add_ss(half, _mm_movehdup_ps(half)));
}

AVX2 inline int32_t total(__m256i sums) {
  __m128i half = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
  half = _mm_add_epi32(half, _mm_shuffle_epi32(half, 0x4e));
  return _mm_cvtsi128_si32(_mm_add_epi32(half, _mm_shuffle_epi32(half, 0xb1)));
}

AVX2 inline __m256 addSquaredDifference(__m256 sums, __m256 a, __m256 aScale, __m256 b, __m256 bScale) {
  const __m256 difference = _mm256_sub_ps(_mm256_mul_ps(a, aScale), _mm256_mul_ps(b, bScale));
  return _mm256_fmadd_ps(difference, difference, sums);
}

AVX2 float squaredDistance(const void* a, float aScale, const void* b, float bScale, size_t count) {
  const __m256 aScales = _mm256_set1_ps(aScale), bScales = _mm256_set1_ps(bScale);
  __m256 even = _mm256_setzero_ps(), odd = even;
  size_t at = 0;
  for (; at + 16 <= count; at += 16) {
    even = addSquaredDifference(even, load(a, at), aScales, load(b, at), bScales);
    odd = addSquaredDifference(odd, load(a, at + 8), aScales, load(b, at + 8), bScales);
  }
  for (; at + 8 <= count; at += 8) even = addSquaredDifference(even, load(a, at), aScales, load(b, at), bScales);
  if (at < count) {
    odd = addSquaredDifference(odd, loadTail(a, at, count - at), aScales, loadTail(b, at, count - at), bScales);
  }
  return total(_mm256_add_ps(even, odd));
}

AVX2 float dot(const void* a, const void* b, size_t count) {
  __m256 even = _mm256_setzero_ps(), odd = even;
  size_t at = 0;
  for (; at + 16 <= count; at += 16) {
    even = _mm256_fmadd_ps(load(a, at), load(b, at), even);
    odd = _mm256_fmadd_ps(load(a, at + 8), load(b, at + 8), odd);
  }
  for (; at + 8 <= count; at += 8) even = _mm256_fmadd_ps(load(a, at), load(b, at), even);
  if (at < count) odd = _mm256_fmadd_ps(loadTail(a, at, count - at), loadTail(b, at, count - at), odd);
  return total(_mm256_add_ps(even, odd));
}

// The multiply takes one unsigned side, so the query's signs move onto the row. Pairs of products fit 16 bits.
AVX2 inline __m256i addCodeProducts(__m256i sums, const int8_t* query, const int8_t* row) {
  const __m256i left = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(query));
  const __m256i right = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(row));
  const __m256i pairs = _mm256_maddubs_epi16(_mm256_abs_epi8(left), _mm256_sign_epi8(right, left));
  return _mm256_add_epi32(sums, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
}

AVX2 void codeDots(const int8_t* query, int32_t, const int8_t* rows, size_t rowBytes, const uint32_t* nodes,
                   size_t count, int32_t* dots) {
  for (size_t index = 0; index < count; index++) {
    const int8_t* row = rows + nodes[index] * rowBytes;
    __m256i even = _mm256_setzero_si256(), odd = even;
    for (size_t at = 0; at < rowBytes; at += 64) {
      even = addCodeProducts(even, query + at, row + at);
      odd = addCodeProducts(odd, query + at + 32, row + at + 32);
    }
    dots[index] = total(_mm256_add_epi32(even, odd));
  }
}

AVX2 inline __m256i nibbleProducts(__m256i packed, const int8_t* query) {
  return _mm256_maddubs_epi16(_mm256_and_si256(packed, _mm256_set1_epi8(15)),
                              _mm256_loadu_si256(reinterpret_cast<const __m256i*>(query)));
}

AVX2 void nibbleDots(const int8_t* query, const uint8_t* rows, size_t rowBytes, const uint32_t* nodes, size_t count,
                     int32_t* dots) {
  for (size_t index = 0; index < count; index++) {
    const uint8_t* row = rows + nodes[index] * rowBytes;
    __m256i sums = _mm256_setzero_si256();
    for (size_t at = 0; at < rowBytes; at += 32) {
      const __m256i packed = _mm256_loadu_si256(reinterpret_cast<const __m256i*>(row + at));
      const int8_t* part = query + 2 * at - at % 64;
      const __m256i pairs =
          _mm256_add_epi16(nibbleProducts(packed, part), nibbleProducts(_mm256_srli_epi16(packed, 4), part + 64));
      sums = _mm256_add_epi32(sums, _mm256_madd_epi16(pairs, _mm256_set1_epi16(1)));
    }
    dots[index] = total(sums);
  }
}

AVX2 void hadamard(float* values, const float* factors, size_t count) {
  const __m256 signs1 = _mm256_setr_ps(1, -1, 1, -1, 1, -1, 1, -1);
  const __m256 signs2 = _mm256_setr_ps(1, 1, -1, -1, 1, 1, -1, -1);
  const __m256 signs4 = _mm256_setr_ps(1, 1, 1, 1, -1, -1, -1, -1);
  // The first three stages stay inside one register.
  for (size_t at = 0; at < count; at += 8) {
    __m256 lanes = _mm256_mul_ps(_mm256_loadu_ps(values + at), _mm256_loadu_ps(factors + at));
    lanes = _mm256_fmadd_ps(lanes, signs1, _mm256_permute_ps(lanes, 0xb1));
    lanes = _mm256_fmadd_ps(lanes, signs2, _mm256_permute_ps(lanes, 0x4e));
    _mm256_storeu_ps(values + at, _mm256_fmadd_ps(lanes, signs4, _mm256_permute2f128_ps(lanes, lanes, 1)));
  }
  for (size_t half = 8; half < count; half *= 2) {
    for (size_t block = 0; block < count; block += 2 * half) {
      for (size_t at = block; at < block + half; at += 8) {
        const __m256 low = _mm256_loadu_ps(values + at), high = _mm256_loadu_ps(values + at + half);
        _mm256_storeu_ps(values + at, _mm256_add_ps(low, high));
        _mm256_storeu_ps(values + at + half, _mm256_sub_ps(low, high));
      }
    }
  }
}

AVX2 inline float largestMagnitude(const float* values, size_t count) {
  __m256 lanes = _mm256_set1_ps(1e-30f);
  for (size_t at = 0; at < count; at += 8) {
    lanes = _mm256_max_ps(lanes, _mm256_andnot_ps(_mm256_set1_ps(-0.0f), _mm256_loadu_ps(values + at)));
  }
  __m128 half = _mm_max_ps(_mm256_castps256_ps128(lanes), _mm256_extractf128_ps(lanes, 1));
  half = _mm_max_ps(half, _mm_movehl_ps(half, half));
  return _mm_cvtss_f32(_mm_max_ss(half, _mm_movehdup_ps(half)));
}

AVX2 QuantizeResult quantize(const float* values, size_t count, int8_t* codes) {
  const float largest = largestMagnitude(values, count);
  const __m256 step = _mm256_set1_ps(largest / 127), inverseStep = _mm256_set1_ps(127 / largest);
  __m256 errors = _mm256_setzero_ps();
  __m256i sums = _mm256_setzero_si256(), squares = sums;
  for (size_t at = 0; at < count; at += 8) {
    const __m256 lanes = _mm256_loadu_ps(values + at);
    const __m256i rounded = _mm256_cvtps_epi32(_mm256_mul_ps(lanes, inverseStep));
    const __m256 error = _mm256_fnmadd_ps(_mm256_cvtepi32_ps(rounded), step, lanes);
    errors = _mm256_fmadd_ps(error, error, errors);
    sums = _mm256_add_epi32(sums, rounded);
    squares = _mm256_add_epi32(squares, _mm256_mullo_epi32(rounded, rounded));
    const __m128i words = _mm_packs_epi32(_mm256_castsi256_si128(rounded), _mm256_extracti128_si256(rounded, 1));
    _mm_storel_epi64(reinterpret_cast<__m128i_u*>(codes + at), _mm_packs_epi16(words, words));
  }
  return {largest / 127, total(errors), total(sums), total(squares)};
}

AVX2 void addCodes(const int8_t* codes, float step, size_t count, float* sums) {
  for (size_t at = 0; at < count; at += 8) {
    const __m256i wide = _mm256_cvtepi8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i_u*>(codes + at)));
    _mm256_storeu_ps(sums + at,
                     _mm256_fmadd_ps(_mm256_cvtepi32_ps(wide), _mm256_set1_ps(step), _mm256_loadu_ps(sums + at)));
  }
}

AVX2 void widen(const void* halves, size_t count, float* values) {
  const char* bytes = static_cast<const char*>(halves);
  size_t at = 0;
  for (; at + 8 <= count; at += 8) {
    _mm256_storeu_ps(values + at, _mm256_cvtph_ps(_mm_loadu_si128(reinterpret_cast<const __m128i_u*>(bytes + 2 * at))));
  }
  for (uint16_t half; at < count; at++) {
    std::memcpy(&half, bytes + 2 * at, 2);
    values[at] = _cvtsh_ss(half);
  }
}

AVX2 void narrow(const float* values, size_t count, void* halves) {
  char* bytes = static_cast<char*>(halves);
  size_t at = 0;
  for (; at + 8 <= count; at += 8) {
    _mm_storeu_si128(reinterpret_cast<__m128i_u*>(bytes + 2 * at),
                     _mm256_cvtps_ph(_mm256_loadu_ps(values + at), _MM_FROUND_TO_NEAREST_INT));
  }
  for (; at < count; at++) {
    const uint16_t half = _cvtss_sh(values[at], _MM_FROUND_TO_NEAREST_INT);
    std::memcpy(bytes + 2 * at, &half, 2);
  }
}

// x^(8 * distanceBytes - 33) modulo the CRC polynomial. Multiplying by it moves a checksum that far along.
constexpr uint32_t crcShiftFactor(size_t distanceBytes) {
  uint32_t power = 0x80000000u;
  for (size_t bit = 0; bit < 8 * distanceBytes - 33; bit++) power = (power >> 1) ^ (power & 1 ? 0x82f63b78u : 0);
  return power;
}

AVX2 inline uint64_t crcShift(uint64_t crc, uint32_t factor) {
  const __m128i product = _mm_clmulepi64_si128(_mm_cvtsi64_si128(crc), _mm_cvtsi32_si128(factor), 0);
  return _mm_crc32_u64(0, _mm_cvtsi128_si64(product));
}

AVX2 inline uint64_t crcWord(uint64_t crc, const uint8_t* bytes) {
  uint64_t word;
  std::memcpy(&word, bytes, 8);
  return _mm_crc32_u64(crc, word);
}

// The instruction takes three cycles, so three streams run side by side.
AVX2 uint32_t crc32c(uint32_t seed, const void* start, size_t count) {
  constexpr size_t kStreamBytes = 128;
  constexpr uint32_t kOneStream = crcShiftFactor(kStreamBytes), kTwoStreams = crcShiftFactor(2 * kStreamBytes);
  const auto* bytes = static_cast<const uint8_t*>(start);
  uint64_t crc = static_cast<uint32_t>(~seed);
  for (; count >= 3 * kStreamBytes; bytes += 3 * kStreamBytes, count -= 3 * kStreamBytes) {
    uint64_t second = 0, third = 0;
    for (size_t at = 0; at < kStreamBytes; at += 8) {
      crc = crcWord(crc, bytes + at);
      second = crcWord(second, bytes + kStreamBytes + at);
      third = crcWord(third, bytes + 2 * kStreamBytes + at);
    }
    crc = crcShift(crc, kTwoStreams) ^ crcShift(second, kOneStream) ^ third;
  }
  for (; count >= 8; bytes += 8, count -= 8) crc = crcWord(crc, bytes);
  for (; count > 0; bytes++, count--) crc = _mm_crc32_u8(static_cast<uint32_t>(crc), *bytes);
  return ~static_cast<uint32_t>(crc);
}

}  // namespace

void useAvx2(Kernels& chosen) {
  chosen = {"avx2", squaredDistance, dot, codeDots, nibbleDots, hadamard, quantize, crc32c, addCodes, widen, narrow};
}

}  // namespace granary
#endif
