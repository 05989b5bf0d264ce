// Compiled once for each instruction set, with PYCTRL_KERNELS as the name of its table.

#include "simd/collide.hpp"
#include "simd/density.hpp"
#include "simd/descend.hpp"

namespace pyctrl::simd {

#if defined(__AVX2__)
constexpr const char* kName = "AVX2";
#elif defined(__SSE2__)
constexpr const char* kName = "SSE2";
#elif defined(__aarch64__)
constexpr const char* kName = "NEON";
#else
constexpr const char* kName = "portable";
#endif

extern const Kernels PYCTRL_KERNELS = {kName, Collide, Descend, AddDensity};

}  // namespace pyctrl::simd
