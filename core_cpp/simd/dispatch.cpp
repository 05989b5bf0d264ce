#include <cstdlib>

#include "simd/kernels.hpp"

namespace pyctrl::simd {

extern const Kernels kBaseline, kAvx2;

const Kernels& Baseline() { return kBaseline; }

const Kernels& Best() {
#ifdef PYCTRL_HAS_AVX2
  static const bool wide = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                           !std::getenv("PYCTRL_BASELINE");
  if (wide) return kAvx2;
#endif
  return kBaseline;
}

}  // namespace pyctrl::simd
