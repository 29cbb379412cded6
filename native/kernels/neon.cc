// Only instructions that every 64-bit Arm processor has.
#if defined(__aarch64__)
#include <arm_neon.h>

#include <cstring>

#include "kernels/kernels.h"

namespace granary {
namespace {

float32x4_t load(const void* values, size_t index) {
  return vreinterpretq_f32_u8(vld1q_u8(static_cast<const uint8_t*>(values) + index * 4));
}

// Up to 4 values, then zeros.
float32x4_t loadTail(const void* values, size_t index, size_t count) {
  float tail[4] = {};
  std::memcpy(tail, static_cast<const char*>(values) + index * 4, (count < 4 ? count : 4) * 4);
  return vld1q_f32(tail);
}

template <typename Accumulate>
float sumOf(const void* a, const void* b, size_t count, Accumulate add) {
  float32x4_t sums[4] = {};
  size_t at = 0;
  for (; at + 16 <= count; at += 16) {
    for (size_t part = 0; part < 4; part++)
      sums[part] = add(sums[part], load(a, at + 4 * part), load(b, at + 4 * part));
  }
  for (; at < count; at += 4) sums[0] = add(sums[0], loadTail(a, at, count - at), loadTail(b, at, count - at));
  return vaddvq_f32(vaddq_f32(vaddq_f32(sums[0], sums[1]), vaddq_f32(sums[2], sums[3])));
}

float squaredDistance(const void* a, float aScale, const void* b, float bScale, size_t count) {
  return sumOf(a, b, count, [=](float32x4_t sums, float32x4_t left, float32x4_t right) {
    const float32x4_t difference = vsubq_f32(vmulq_n_f32(left, aScale), vmulq_n_f32(right, bScale));
    return vfmaq_f32(sums, difference, difference);
  });
}

float dot(const void* a, const void* b, size_t count) {
  return sumOf(a, b, count,
               [](float32x4_t sums, float32x4_t left, float32x4_t right) { return vfmaq_f32(sums, left, right); });
}

// Two products of codes in [-127, 127] fit 16 bits.
int32x4_t addCodeProducts(int32x4_t sums, int8x16_t left, int8x16_t right) {
  return vpadalq_s16(sums, vmlal_high_s8(vmull_s8(vget_low_s8(left), vget_low_s8(right)), left, right));
}

void codeDots(const int8_t* query, int32_t, const int8_t* rows, size_t rowBytes, const uint32_t* nodes, size_t count,
              int32_t* dots) {
  for (size_t index = 0; index < count; index++) {
    const int8_t* row = rows + nodes[index] * rowBytes;
    int32x4_t even = vdupq_n_s32(0), odd = even;
    for (size_t at = 0; at < rowBytes; at += 32) {
      even = addCodeProducts(even, vld1q_s8(query + at), vld1q_s8(row + at));
      odd = addCodeProducts(odd, vld1q_s8(query + at + 16), vld1q_s8(row + at + 16));
    }
    dots[index] = vaddvq_s32(vaddq_s32(even, odd));
  }
}

void nibbleDots(const int8_t* query, const uint8_t* rows, size_t rowBytes, const uint32_t* nodes, size_t count,
                int32_t* dots) {
  for (size_t index = 0; index < count; index++) {
    const uint8_t* row = rows + nodes[index] * rowBytes;
    int32x4_t sums = vdupq_n_s32(0);
    for (size_t at = 0; at < rowBytes; at += 16) {
      const uint8x16_t packed = vld1q_u8(row + at);
      const int8_t* part = query + 2 * at - at % 64;
      sums = addCodeProducts(sums, vld1q_s8(part), vreinterpretq_s8_u8(vandq_u8(packed, vdupq_n_u8(15))));
      sums = addCodeProducts(sums, vld1q_s8(part + 64), vreinterpretq_s8_u8(vshrq_n_u8(packed, 4)));
    }
    dots[index] = vaddvq_s32(sums);
  }
}

void widen(const void* halves, size_t count, float* values) {
  for (size_t at = 0; at < count; at++) {
    __fp16 half;
    std::memcpy(&half, static_cast<const char*>(halves) + 2 * at, 2);
    values[at] = half;
  }
}

void narrow(const float* values, size_t count, void* halves) {
  for (size_t at = 0; at < count; at++) {
    const __fp16 half = values[at];
    std::memcpy(static_cast<char*>(halves) + 2 * at, &half, 2);
  }
}

}  // namespace

void useNeon(Kernels& chosen) {
  chosen.name = "neon";
  chosen.squaredDistance = squaredDistance;
  chosen.dot = dot;
  chosen.codeDots = codeDots;
  chosen.nibbleDots = nibbleDots;
  chosen.widen = widen;
  chosen.narrow = narrow;
}

}  // namespace granary
#endif
