#if defined(__x86_64__)
// GCC 12 warns about the placeholder values inside its own AVX-512 header.
#pragma GCC diagnostic ignored "-Wuninitialized"
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>

#include <algorithm>

#include "kernels/kernels.h"

#define AVX512 __attribute__((target("avx512f,avx512bw,avx512vnni")))

namespace granary {
namespace {

AVX512 inline __m512 load(const void* values, size_t index) {
  return _mm512_loadu_ps(static_cast<const char*>(values) + index * 4);
}

// Up to 16 values, then zeros.
AVX512 inline __m512 loadTail(const void* values, size_t index, size_t count) {
  const __mmask16 lanes = count >= 16 ? 0xffff : (1u << count) - 1;
  return _mm512_maskz_loadu_ps(lanes, static_cast<const char*>(values) + index * 4);
}

AVX512 inline __m512 addSquaredDifference(__m512 sums, __m512 a, __m512 aScale, __m512 b, __m512 bScale) {
  const __m512 difference = _mm512_sub_ps(_mm512_mul_ps(a, aScale), _mm512_mul_ps(b, bScale));
  return _mm512_fmadd_ps(difference, difference, sums);
}

AVX512 float squaredDistance(const void* a, float aScale, const void* b, float bScale, size_t count) {
  const __m512 aScales = _mm512_set1_ps(aScale), bScales = _mm512_set1_ps(bScale);
  __m512 even = _mm512_setzero_ps(), odd = even;
  size_t at = 0;
  for (; at + 32 <= count; at += 32) {
    even = addSquaredDifference(even, load(a, at), aScales, load(b, at), bScales);
    odd = addSquaredDifference(odd, load(a, at + 16), aScales, load(b, at + 16), bScales);
  }
  for (; at < count; at += 16) {
    even = addSquaredDifference(even, loadTail(a, at, count - at), aScales, loadTail(b, at, count - at), bScales);
  }
  return _mm512_reduce_add_ps(_mm512_add_ps(even, odd));
}

AVX512 float dot(const void* a, const void* b, size_t count) {
  __m512 even = _mm512_setzero_ps(), odd = even;
  size_t at = 0;
  for (; at + 32 <= count; at += 32) {
    even = _mm512_fmadd_ps(load(a, at), load(b, at), even);
    odd = _mm512_fmadd_ps(load(a, at + 16), load(b, at + 16), odd);
  }
  for (; at < count; at += 16) even = _mm512_fmadd_ps(loadTail(a, at, count - at), loadTail(b, at, count - at), even);
  return _mm512_reduce_add_ps(_mm512_add_ps(even, odd));
}

// VNNI takes one unsigned side. Flipping a row's sign bits adds 128 to each code; the caller takes that out again.
AVX512 inline __m512i addCodeProducts(__m512i sums, __m512i query, const int8_t* row) {
  return _mm512_dpbusd_epi32(sums, _mm512_xor_si512(_mm512_loadu_si512(row), _mm512_set1_epi8(-128)), query);
}

AVX512 inline __m128i totals(__m512i a, __m512i b, __m512i c, __m512i d) {
  const __m512i ab = _mm512_add_epi32(_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b));
  const __m512i cd = _mm512_add_epi32(_mm512_unpacklo_epi32(c, d), _mm512_unpackhi_epi32(c, d));
  const __m512i all = _mm512_add_epi32(_mm512_unpacklo_epi64(ab, cd), _mm512_unpackhi_epi64(ab, cd));
  const __m256i half = _mm256_add_epi32(_mm512_castsi512_si256(all), _mm512_extracti64x4_epi64(all, 1));
  return _mm_add_epi32(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
}

AVX512 void codeDots(const int8_t* query, int32_t querySum, const int8_t* rows, size_t rowBytes, const uint32_t* nodes,
                     size_t count, int32_t* dots) {
  size_t index = 0;
  // Four rows at a time share the query's loads and the final sums.
  for (; index + 4 <= count; index += 4) {
    const int8_t *rowA = rows + nodes[index] * rowBytes, *rowB = rows + nodes[index + 1] * rowBytes;
    const int8_t *rowC = rows + nodes[index + 2] * rowBytes, *rowD = rows + nodes[index + 3] * rowBytes;
    __m512i a = _mm512_setzero_si512(), b = a, c = a, d = a;
    for (size_t at = 0; at < rowBytes; at += 64) {
      const __m512i part = _mm512_loadu_si512(query + at);
      a = addCodeProducts(a, part, rowA + at);
      b = addCodeProducts(b, part, rowB + at);
      c = addCodeProducts(c, part, rowC + at);
      d = addCodeProducts(d, part, rowD + at);
    }
    const __m128i four = _mm_sub_epi32(totals(a, b, c, d), _mm_set1_epi32(128 * querySum));
    _mm_storeu_si128(reinterpret_cast<__m128i_u*>(dots + index), four);
  }
  for (; index < count; index++) {
    const int8_t* row = rows + nodes[index] * rowBytes;
    __m512i sums = _mm512_setzero_si512();
    for (size_t at = 0; at < rowBytes; at += 64) sums = addCodeProducts(sums, _mm512_loadu_si512(query + at), row + at);
    dots[index] = _mm512_reduce_add_epi32(sums) - 128 * querySum;
  }
}

// Rows past the end repeat the last one, which costs less than a loop of their own.
AVX512 void nibbleDots(const int8_t* query, const uint8_t* rows, size_t rowBytes, const uint32_t* nodes, size_t count,
                       int32_t* dots) {
  for (size_t index = 0; index < count; index += 4) {
    const uint8_t* starts[4];
    __m512i low[4] = {}, high[4] = {};
    for (size_t row = 0; row < 4; row++) starts[row] = rows + nodes[std::min(index + row, count - 1)] * rowBytes;
    for (size_t at = 0; at < rowBytes; at += 64) {
      const __m512i first = _mm512_loadu_si512(query + 2 * at), second = _mm512_loadu_si512(query + 2 * at + 64);
      for (size_t row = 0; row < 4; row++) {
        const __m512i packed = _mm512_loadu_si512(starts[row] + at);
        low[row] = _mm512_dpbusd_epi32(low[row], _mm512_and_si512(packed, _mm512_set1_epi8(15)), first);
        // The high halves stay where they are, and count 16 times too much until the end.
        high[row] = _mm512_dpbusd_epi32(high[row], _mm512_and_si512(packed, _mm512_set1_epi8(-16)), second);
      }
    }
    for (size_t row = 0; row < 4; row++) low[row] = _mm512_add_epi32(low[row], _mm512_srai_epi32(high[row], 4));
    const __m512i four = _mm512_castsi128_si512(totals(low[0], low[1], low[2], low[3]));
    _mm512_mask_storeu_epi32(dots + index, (1u << std::min<size_t>(4, count - index)) - 1, four);
  }
}

}  // namespace

void useAvx512(Kernels& chosen) {
  chosen.name = "avx512-vnni";
  chosen.squaredDistance = squaredDistance;
  chosen.dot = dot;
  chosen.codeDots = codeDots;
  chosen.nibbleDots = nibbleDots;
}

}  // namespace granary
#endif
