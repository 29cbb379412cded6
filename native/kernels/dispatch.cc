#include <cstdlib>
#include <string_view>

#include "kernels/kernels.h"

namespace granary {
namespace {

Kernels chooseKernels() {
  const char* setting = std::getenv("GRANARY_SIMD");
  const std::string_view cap = setting ? setting : "";
  Kernels chosen{};
  usePlain(chosen);
  if (cap == "plain") return chosen;
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("pclmul")) {
    return chosen;
  }
  useAvx2(chosen);
  if (cap != "avx2" && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vnni")) useAvx512(chosen);
#elif defined(__aarch64__)
  useNeon(chosen);
#endif
  return chosen;
}

}  // namespace

const Kernels kernels = chooseKernels();

}  // namespace granary
